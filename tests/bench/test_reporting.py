import os
import re
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
from made_up import make_suite
from oracles import ROOT, covariance, objective, random_samples
from scipy import optimize, stats

import maxdet
from maxdet.bench.reporting import outputs, statistics, verdicts
from maxdet.bench.reporting.compare import compare
from maxdet.bench.reporting.plots import make_figures
from maxdet.bench.reporting.runs import load_runs, summarise
from maxdet.bench.suite import Suite

HOSTILE = "=<script>document.title='run'</script>|$\\x{_%"


def banded(method, n, seconds, **more):
    identity = {"study": "banded", "instance": f"banded-{n}", "problem": "MDMC", "method": method}
    return identity | {"n": n, "seconds": seconds} | more


@pytest.mark.parametrize("noise", [-1e-17, 0.0, 1e-17])
def test_rounding_errors_do_not_show_in_an_interval(noise):
    assert f"{statistics.Interval(noise, -abs(noise), abs(noise)):.2f}" == "0.00"
    assert f"{statistics.Interval(noise, -0.5, 0.5):.2f}" == "0.00 (-0.50 to 0.50)"


def test_intervals_agree_with_scipy():
    sizes, times = np.array([1, 2, 5, 9.0]), np.array([3, 7, 14, 40.0])
    line = stats.linregress(np.log(sizes), np.log(times))
    exponent, factor = statistics.power_law(sizes, times)
    assert exponent[1:] == pytest.approx(stats.t.interval(0.95, 2, line.slope, line.stderr))
    assert factor == pytest.approx(np.exp(line.intercept))
    expected = stats.ttest_1samp(np.log(times), 0).confidence_interval()
    assert statistics.geometric_mean(times) == pytest.approx(
        [stats.gmean(times), *np.exp(expected)]
    )


@pytest.mark.slow
def test_fits_leave_out_time_outs_and_claims_follow_their_rules(tmp_path):
    rows = [banded("mdmc", n, n**1.5, gap=2e-16, feas=1e-8) for n in (1000, 2000, 4000)]
    rows += [banded("quic", n, n**2.0) for n in (1000, 2000, 4000)]
    rows += [
        banded("quic", 8000, 1.0),
        banded("quic", 8000, None, status="timeout", time_limit=5, seed=1),
    ]
    outputs.rebuild(make_suite(tmp_path, rows))
    fits = pd.read_csv(tmp_path / "regressions.csv")
    assert list(fits["exponent"]) == [1.5, 2] and list(fits["points"]) == [3, 3]
    found = pd.read_csv(tmp_path / "claims.csv", index_col="claim")["verdict"]
    assert found["Banded: exponent of Newton-CG"] == "not reproduced"
    assert found["Banded: gap"] == "agrees to rounding"
    assert found["Banded: exponent of QUIC"] == found["Banded: feas"] == "reproduced"
    assert "Banded: n = 200,000" not in found and "Graphs: m" not in found


def graph(name, n, method, seconds, **more):
    identity = {"study": "graphs", "instance": name, "problem": "GL", "source": "suitesparse"}
    return identity | {"method": method, "n": n, "seconds": seconds} | more


def judged(folder, rows):
    table = outputs.tables_of(make_suite(folder, rows))["claims"]
    return {row[0]: dict(zip(table.header, row, strict=True)) for row in table.rows}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("method", "exponent", "noise", "verdict"),
    [
        ("mdmc", 1.64, 1.05, verdicts.YES),
        ("mdmc", 1.0, 1.05, verdicts.DIFFERS),
        ("quic", 3.1, 1.05, verdicts.DIFFERS),
        ("mdmc", 1.64, 3.0, verdicts.UNSURE),
        ("mdmc", 2.2, 3.0, verdicts.UNSURE),
        ("mdmc", 2.2, 1.05, verdicts.NO),
        ("quic", 2.46, 1.05, verdicts.YES),
        ("quic", 2.13, 3.0, verdicts.UNSURE),
        ("quic", 1.9, 1.05, verdicts.NO),
    ],
)
def test_an_exponent_is_judged_by_its_interval(tmp_path, method, exponent, noise, verdict):
    sizes = [4000, 8000, 16000, 32000, 64000]
    rows = [graph(f"g{n}", n, method, n**exponent * noise ** (k % 2)) for k, n in enumerate(sizes)]
    rows += [graph("tiny", 30, method, 1e9), graph("made", 999, method, 1.0, source="generated")]
    (claim,) = judged(tmp_path, rows).values()
    assert claim["verdict"] == verdict and claim["ours"].startswith(f"{exponent:.2f} (")
    assert claim["judged on"] == "5 real graphs (none the paper's), n = 4,000 to 64,000"


def test_a_verdict_that_rests_on_small_graphs_says_so(tmp_path):
    rows = [graph(f"g{n}", n, "mdmc", n**1.6) for n in (500, 1000, 4000, 6000, 8000)]
    (claim,) = judged(tmp_path, rows).values()
    assert claim["verdict"] == "reproduced; at the paper's sizes alone, inconclusive"
    assert "from n = 3,918" not in outputs.tables_of(Suite(tmp_path))["exponents"].header


@pytest.mark.parametrize(
    ("n", "ratio", "verdict"),
    [
        (300, 2.0, verdicts.UNSURE),
        (5000, 2.0, verdicts.NO),
        (5000, 12.0, verdicts.YES),
        (5000, 300.0, verdicts.DIFFERS),
    ],
)
def test_a_low_speed_up_refutes_the_paper_only_at_its_sizes(tmp_path, n, ratio, verdict):
    found = judged(tmp_path, [graph("g", n, "mdmc", 1.0), graph("g", n, "quic", ratio)])
    assert found["Graphs: speed-up over QUIC"]["verdict"] == verdict


def test_a_narrow_range_of_sizes_prints_no_exponent(tmp_path):
    (claim,) = judged(tmp_path, [banded("quic", n, n**5.0) for n in (1000, 1200, 1400)]).values()
    assert (claim["verdict"], claim["ours"]) == ("inconclusive", "the sizes are too close to tell")
    assert "exponents" not in outputs.tables_of(Suite(tmp_path))
    (axes,) = make_figures(summarise(load_runs(Suite(tmp_path))), pd.DataFrame())["figure1a"].axes
    assert axes.get_legend_handles_labels()[1] == ["quic"]


@pytest.mark.parametrize(
    ("seconds", "tpr", "verdict"),
    [(2.0, 0.48, verdicts.YES), (4.0, 0.5, verdicts.NO), (1.0, 0.4, verdicts.NO)],
)
def test_ee_gm_is_judged_on_time_and_on_recovery(tmp_path, seconds, tpr, verdict):
    rows = [graph("g", 900, "mdmc", 1.0, tpr=0.5), graph("g", 900, "ee_gm", seconds, tpr=tpr)]
    assert judged(tmp_path, rows)["Graphs, GL: EE-GM"]["verdict"] == verdict


@pytest.mark.parametrize(
    ("power", "overhead", "verdict"),
    [(3.0, 0.0, verdicts.YES), (3.0, 50.0, verdicts.UNSURE), (2.0, 0.0, verdicts.NO)],
)
def test_overhead_does_not_refute_a_cubic_cost(tmp_path, power, overhead, verdict):
    rows = [
        banded("dense_newton", k, k**power + overhead, m_solved=3 * k, factor_seconds=k**power)
        for k in (1, 2, 3, 4, 6)
    ]
    (claim,) = judged(tmp_path, rows).values()
    assert claim["verdict"] == verdict and f"factoring alone {power:.2f}" in claim["ours"]


def test_graphs_that_could_not_be_had_give_no_table_beside_the_papers(tmp_path):
    suite = make_suite(tmp_path, [graph("cryg10000", None, "mdmc", None, status="unavailable")])
    assert set(outputs.tables_of(suite)) & {"table1_paper", "claims"} == set()


def test_a_gap_beyond_rounding_is_not_reproduced_and_generated_graphs_are_named(tmp_path):
    found = judged(tmp_path, [graph("made", 900, "mdmc", 1.0, gap=2e-15, source="generated")])
    assert found["Graphs: gap"]["verdict"] == verdicts.NO
    assert found["Graphs: gap"]["judged on"] == "1 generated graph, n = 900"


def test_diff_gap_is_relative_to_the_objectives_terms(tmp_path):
    c = covariance(samples := random_samples(0, 200, 30))
    x, near = (
        maxdet.graphical_lasso(samples, 0.05, method=method, tol=1e-9).precision.toarray()
        for method in ("exact", "mdmc")
    )
    optimum, logdet = objective(x, c, 0.05), np.linalg.slogdet(x)[1]
    expected = (objective(near, c, 0.05) - optimum) / (abs(optimum + logdet) + abs(logdet))
    rows = [graph("g", 30, "exact", 1.0, objective=optimum)]
    rows += [graph("g", 30, "mdmc", 1.0, objective=objective(near, c, 0.05))]
    runs = load_runs(make_suite(tmp_path, rows))
    (excess,) = statistics.objective_excess(runs, "mdmc", statistics.OPTIMAL)["excess"]
    assert excess == pytest.approx(expected, rel=1e-6) and expected > 1e-6


@pytest.mark.parametrize(("excess", "column"), [(15.0, verdicts.YES), (40.0, verdicts.NO)])
def test_the_papers_table_and_its_text_are_separate_claims(tmp_path, excess, column):
    rows = [graph("cryg10000", 10_000, "quic", 200.0, objective=1e4)]
    rows += [graph("cryg10000", 10_000, "mdmc", 2.0, objective=1e4 + excess)]
    rows += [graph("epb1", 14_734, "quic", 400.0), graph("epb1", 14_734, "mdmc", 1.0)]
    found = judged(tmp_path, rows)
    assert found["Graphs: diff. gap"]["verdict"] == column
    assert found["Graphs: difference of objectives"]["verdict"] == verdicts.NO
    assert (
        found["Graphs: speed-up over QUIC"]["ours"] == "mean 250, geometric mean 200, over 2 cases"
    )


def test_a_fit_with_two_causes_agrees_with_scipy():
    rng = np.random.default_rng(0)
    logs = rng.uniform(0, 3, (2, 12))
    y = 1 + 1.5 * logs[0] + 0.5 * logs[1] + rng.normal(0, 0.2, 12)
    best, spread = optimize.curve_fit(lambda x, c, a, b: c + a * x[0] + b * x[1], logs, y)
    for k, exponent in enumerate(statistics.fit_powers(np.exp(y), *np.exp(logs)).exponents, 1):
        expected = stats.t.interval(0.95, 9, best[k], spread[k, k] ** 0.5)
        assert exponent[1:] == pytest.approx(expected, rel=1e-5)


def test_a_suite_writes_no_empty_table_or_figure(tmp_path):
    for stale in ("table1.md", "claims.csv", "figures/figure1a.png"):
        (tmp_path / stale).parent.mkdir(exist_ok=True)
        (tmp_path / stale).touch()
    case = {"study": "data", "instance": "genes", "problem": "GL", "alpha": 0.5, "n": 9}
    outputs.rebuild(make_suite(tmp_path, [case | {"method": "exact", "seconds": 1.0}]))
    written = {file.name for file in tmp_path.rglob("*.*") if file.suffix != ".json"}
    assert written == {"runs.csv", "data.csv", "data.md", "data.tex", "report.html"}
    assert "Figures" not in (tmp_path / "report.html").read_text()


def test_a_table_states_the_seeds_and_the_time_limits(tmp_path):
    rows = [banded("mdmc", 1000, 1.0, seed=seed, time_limit=7200) for seed in range(3)]
    rows += [banded("mdmc", 2000, 2.0, time_limit=7200), banded("quic", 1000, 9.0, time_limit=1800)]
    outputs.write_tables(make_suite(tmp_path, rows))
    stated = "Seeds and time limit: mdmc 1 to 3, 7200 s; quic 1, 1800 s."
    assert stated in (tmp_path / "banded.md").read_text()


@pytest.fixture(scope="module")
def hostile(tmp_path_factory):
    case = {"study": "graphs", "instance": HOSTILE, "problem": "GL", "n": 10, "m": 5, "alpha": 0.1}
    times = {"mdmc": (2.0, 101.0), "quic": (50.0, 100.0), HOSTILE: (1.0, 100.0)}
    rows = [case | {"method": m, "seconds": s, "objective": f} for m, (s, f) in times.items()]
    rows += [row | {"instance": "other", "n": 20} for row in rows]
    outputs.rebuild(suite := make_suite(tmp_path_factory.mktemp("hostile"), rows))
    return suite.folder


@pytest.mark.slow
def test_table_1_and_names_that_stay_text(hostile):
    row = pd.read_csv(hostile / "table1.csv").iloc[0]
    assert (row["speed-up"], row["diff. gap"], row["m/n"]) == (25, 0.01, 0.5)
    assert row["file name"] == pd.read_csv(hostile / "runs.csv")["instance"][0] == f"'{HOSTILE}"
    assert r"\textbar{}\$\textbackslash{}x\{\_\%" in (hostile / "table1.tex").read_text()
    assert r"\</script\>\|\$\\x{\_%" in (hostile / "table1.md").read_text()


@pytest.mark.slow
def test_the_report_in_a_browser(hostile, tmp_path):
    if not (chromium := shutil.which("chromium")):
        pytest.skip("Chromium is not installed")
    flags = ["headless", "disable-gpu", "disable-quic", "no-first-run", "disable-sync", "dump-dom"]
    flags += ["disable-background-networking", "disable-component-update"]
    flags += [f"user-data-dir={tmp_path}"]
    if os.geteuid() == 0:
        flags.append("no-sandbox")
    command = [chromium, *(f"--{flag}" for flag in flags), (hostile / "report.html").as_uri()]
    page = subprocess.run(command, capture_output=True, text=True, timeout=120, check=True).stdout
    assert "<title>maxdet benchmark: made-up</title>" in page and "<script" not in page
    assert "<td>=&lt;script&gt;document.title" in page
    sources = re.findall(r'(?:src|href)="(.)', page)
    assert sources.count("d") == 1 and set(sources) == {"d", "#"}


def test_compare(tmp_path):
    first = [
        banded("mdmc", 10, 1.0, objective=5.0),
        banded("quic", 10, 1.0),
        banded("quic", 20, 1.0),
    ]
    second = [banded("mdmc", 10, 3.0, objective=5.1), banded("quic", 10, None, status="timeout")]
    text = compare(
        make_suite(tmp_path / "a", first).folder, make_suite(tmp_path / "b", second).folder
    )
    for change in ("objective 5 -> 5.1", "ok -> timeout", "1 s -> 3 s", "Only in A:\n  banded-20"):
        assert change in text
    assert "Answers that changed:\n  none" in compare(tmp_path / "a", tmp_path / "a")


@pytest.mark.slow
@pytest.mark.parametrize(
    "plan", sorted(ROOT.glob("results/reference/*/plan.json")), ids=lambda p: p.parent.name
)
def test_the_committed_tables_are_those_of_the_committed_records(tmp_path, plan):
    shutil.copytree(
        plan.parent,
        copy := tmp_path / "reference" / plan.parent.name,
        ignore=shutil.ignore_patterns("*.csv", "*.md", "*.tex"),
    )
    outputs.write_regressions(Suite(copy))
    outputs.write_tables(Suite(copy))
    built, committed = (
        {
            path.name: path.read_text()
            for kind in ("csv", "md", "tex")
            for path in folder.glob(f"*.{kind}")
        }
        for folder in (copy, plan.parent)
    )
    assert built == committed


def test_a_peer_at_its_time_limit_gives_a_bound_and_our_own_variants_are_no_peers(tmp_path):
    case = {"study": "data", "instance": "genes", "problem": "GL", "alpha": 0.5, "time_limit": 300}
    rows = [
        case | {"method": "exact", "seconds": 7.0},
        case | {"method": "released", "seconds": 21.0},
    ]
    outputs.write_tables(
        make_suite(tmp_path, [*rows, case | {"method": "huge", "status": "timeout"}])
    )
    table = pd.read_csv(tmp_path / "data.csv", index_col="method")
    assert table.loc["huge", "sec"] == "more than 300"
    assert table.loc["exact", "times the fastest peer"] == "more than 42"
    assert list(pd.read_csv(tmp_path / "speed_ups.csv")["against"]) == ["released"]
    release = pd.read_csv(tmp_path / "release.csv")
    assert release[["exact sec", "released sec", "speed-up"]].to_numpy().tolist() == [[7, 21, 3]]
