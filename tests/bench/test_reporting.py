import os
import re
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
from oracles import ROOT
from scipy import stats

from maxdet.bench.reporting import outputs, statistics
from maxdet.bench.reporting.compare import compare
from maxdet.bench.storage import write_json
from maxdet.bench.suite import Suite

HOSTILE = "=<script>document.title='run'</script>|$\\x{_%"


def make_suite(folder, rows):
    suite, names = Suite(folder), [f"run{k}" for k in range(len(rows))]
    plan = {"settings": {"suite": "made-up", "equivalence": False}, "runs": dict.fromkeys(names)}
    write_json(suite.plan_file, plan)
    for name, row in zip(names, rows, strict=True):
        write_json(suite.record(name), {"status": "ok", "seed": 0, "versions": {}} | row)
    return suite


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
    verdicts = pd.read_csv(tmp_path / "claims.csv", index_col="claim")["verdict"]
    assert verdicts["Banded: exponent of Newton-CG"] == verdicts["Banded: gap"] == "not reproduced"
    assert verdicts["Banded: exponent of QUIC"] == verdicts["Banded: feas"] == "reproduced"
    assert verdicts["Banded: n = 200,000"] == verdicts["Graphs: m"] == "not testable here"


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
    outputs.rebuild(suite := make_suite(tmp_path_factory.mktemp("hostile"), rows))
    return suite.folder


def test_table_1_and_names_that_stay_text(hostile):
    row = pd.read_csv(hostile / "table1.csv").iloc[0]
    assert (row["speed-up"], row["diff. gap"], row["m/n"]) == (25, 0.01, 0.5)
    assert row["file name"] == pd.read_csv(hostile / "runs.csv")["instance"][0] == f"'{HOSTILE}"
    assert r"\textbar{}\$\textbackslash{}x\{\_\%" in (hostile / "table1.tex").read_text()
    assert r"\</script\>\|\$\\x{\_%" in (hostile / "table1.md").read_text()


def test_the_report_in_a_browser(hostile, tmp_path):
    if not (chromium := shutil.which("chromium")):
        pytest.skip("Chromium is not installed")
    flags = ["headless", "disable-gpu", "disable-quic", "no-first-run", "disable-sync", "dump-dom"]
    flags += ["disable-background-networking", "disable-component-update"]
    flags += [f"user-data-dir={tmp_path}", *["no-sandbox"] * (os.geteuid() == 0)]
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


@pytest.mark.parametrize(
    "plan", sorted(ROOT.glob("results/reference/*/plan.json")), ids=lambda p: p.parent.name
)
def test_the_committed_tables_are_those_of_the_committed_records(tmp_path, plan):
    shutil.copytree(
        plan.parent,
        copy := tmp_path / "copy",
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
