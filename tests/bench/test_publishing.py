"""The reference run, publishing, and the pages that follow from it."""

import os
import sys
from fnmatch import fnmatchcase
from pathlib import Path

import pytest
from made_up import make_suite
from oracles import ROOT

import maxdet
from maxdet.bench.measurements import Figure
from maxdet.bench.plan import make_plan
from maxdet.bench.publishing import reference
from maxdet.bench.publishing.pages import filled_pages
from maxdet.bench.publishing.parts import parts
from maxdet.bench.publishing.publish import publish
from maxdet.bench.publishing.published import Published
from maxdet.bench.reporting.outputs import write_report
from maxdet.bench.reporting.provenance import origins
from maxdet.bench.running.attempts import run_method
from maxdet.bench.running.machine import describe_machine
from maxdet.bench.running.supervisor import SCRATCH_VARIABLE, supervise
from maxdet.bench.settings import load_settings
from maxdet.bench.storage import write_json
from maxdet.bench.suite import Suite

MACHINE = {"commit": "abc", "cpu": "Chip", "threads": 2}


def fit(method, alpha=0.5, **outcome):
    case = {"study": "data", "instance": "genes", "problem": "GL", "n": 20_000, "time_limit": 300}
    case |= {"n_samples": 100, "tol": 1e-7}
    return case | MACHINE | {"method": method, "alpha": alpha} | outcome


@pytest.fixture
def pages(here):
    (here / "docs").mkdir()
    blocks = {
        "README.md": ["speed"],
        "docs/speed.md": ["speed in brief", "fastest peers", "claims", "recovery", "others"],
    }
    for page, names in blocks.items():
        marks = (f"<!-- generated: {name} -->\nold\n<!-- end -->\n" for name in names)
        (here / page).write_text("Prose.\n" + "".join(marks))
    return [here / page for page in blocks]


@pytest.mark.slow
def test_publishing_fills_the_pages_and_a_cap_is_never_a_time(pages):
    rows = [fit("exact", seconds=7.0), fit("glassofast", status="timeout")]
    rows += [fit("huge", status="not_converged", seconds=50.0, residual=2e-4)]
    rows += [fit("exact", 0.4, seconds=9.0), fit("glassofast", 0.4, status="skipped")]
    publish(make_suite(Path("results/large_peers"), rows))
    readme, results = (page.read_text() for page in pages)
    peers = "glassoFast, more than 300 s; huge, 50 s to a residual of 2.0e-04"
    assert f"100 samples | 7 s | {peers} | more than 42 |" in readme and "0.4" not in readme
    assert readme.startswith("Prose.\n") and "old" not in readme + results
    assert "geometric mean" not in results and Path("figures/reference/speed.png").exists()
    kept = {file.suffix for file in Path("results/reference").rglob("*.*")}
    assert kept == {".json", ".csv"} and not Path("figures/reference/large_peers").exists()
    assert "commit abc on Chip, threads: 2" in results


def test_the_fastest_peer_leads_and_nothing_flatters(pages):
    def graph(method, seconds, **more):
        case = {"study": "graphs", "instance": "cryg10000", "source": "suitesparse", "n": 10_000}
        return fit(method, seconds=seconds) | case | more

    reference = Path("results/reference")
    make_suite(reference / "case_studies", [graph("exact", 1.0), graph("quic", 200.0)])
    assert "QUIC, 200 s (the paper's baseline, not the" in filled_pages(Path())[Path("README.md")]
    tested = graph("edge_tests", 0.1, edges=100, true_edges=190, tpr=0.5, rel_error=0.25)
    rivals = [graph("exact", 2.0), graph("glassofast", 40.0), tested]
    make_suite(reference / "rivals", [row | {"commit": "def"} for row in rivals])
    rows = [
        fit("exact", seconds=1.0, tol=1e-6),
        fit("glassofast", seconds=2.0),
        fit("quic", seconds=3.0),
    ]
    rows += [fit("exact", 0.4, seconds=1.0, tol=1e-6), fit("glassofast", 0.4, seconds=8.0)]
    rows += [fit("huge", 0.4, status="not_converged", seconds=0.5, residual=2e-4)]
    rows[-1]["versions"] = {"huge": "1.5 in R 4.5.3", "numpy": "2.4"}
    make_suite(reference / "data", rows)
    assert "threads: 2, huge 1.5 in R 4.5.3." in filled_pages(Path())[Path("docs/speed.md")]
    readme, page = filled_pages(Path()).values()
    assert readme.index("| 2 s | glassoFast, 40 s | 20 |") < readme.index("| 1 s | QUIC, 200 s")
    assert (
        "| 1 s at tol=1e-6 | glassoFast, 2 to 8 s; huge, 0.5 s to a residual of 2.0e-04" in readme
    )
    assert "on each takes 4.0 times maxdet's time in geometric mean, and 2.0 at least" in page
    assert "takes 1.0 times maxdet's time in geometric mean, and 0.5 at least" in page
    assert "| edge tests at 5% | 100 | 5.0 | 50.0 | 25.0 | 0.1 |" in page
    assert "rivals/), commit def on Chip" in page and "data/), commit abc on Chip" in page


@pytest.mark.slow
def test_any_published_suite_appears(pages):
    figures = [{"what": "A <b>gain", "value": 3.0, "unit": "x"}]
    made = MACHINE | {"name": "novel", "description": "How it was made.", "figures": figures}
    publish(make_suite(Path("results/mine"), [fit("exact", seconds=7.0)], [made]))
    for text in (
        "## mine",
        r"| A \<b\>gain | 3 | x |",
        "How it was made.",
        "**Real data**",
    ):
        assert text in pages[1].read_text()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("second", "cause"),
    [
        ({"commit": "def"}, "1 from commit def on Chip"),
        ({"cpu": "Other"}, "1 from commit abc on Other"),
        ({"status": "unavailable", "message": "No R."}, "No R"),
        (None, "have not been made"),
    ],
)
def test_a_mixed_or_unfinished_suite_is_refused_or_flagged(pages, second, cause):
    rows = [fit("exact", seconds=7.0), fit("huge", seconds=9.0) | (second or {})]
    rows += [fit("glassofast", seconds=8.0)]
    suite = make_suite(Path("results/large_peers"), rows)
    if second is None:
        suite.record("run1").unlink()
    with pytest.raises(maxdet.InputError, match=cause):
        publish(suite)
    assert not Path("results/reference").exists()
    publish(suite, "--force")
    flag = "INCOMPLETE" if second is None else "| 7 s |" if "status" in second else "MIXED"
    assert flag in pages[1].read_text()


def test_the_parts_cover_their_suites_once_and_keep_quic_to_its_budget():
    for suite in {part.suite for part in parts()}:
        plan = make_plan(load_settings(ROOT, {"suite": suite}))
        own = [part.only or ["*"] for part in parts() if part.suite == suite]
        for name in [*plan["runs"], *plan["measurements"]]:
            assert sum(any(fnmatchcase(name, p) for p in patterns) for patterns in own) == 1, name
        for run in plan["runs"].values():
            if run["method"] == "quic":
                assert run["time_limit"] <= 900 and "-s0-" in run["id"]
            if plan["instances"][run["instance"]]["study"] == "data":
                assert run["time_limit"] == 300


def test_the_published_suites_are_whole_and_affordable_and_each_has_one_origin():
    suites = Published(ROOT / "results/reference").suites
    assert set(suites) == {part.suite for part in parts()}
    assert not any(suite.pending() for suite in suites.values())
    assert {len(origins(suite.records().values())) for suite in suites.values()} == {1}
    records = [record for suite in suites.values() for record in suite.records().values()]
    assert "released" not in {record.get("method") for record in records}
    quic = [record for record in records if record.get("method") == "quic"]
    spent = (
        run["time_limit"] if run["status"] == "timeout" else run.get("seconds") for run in quic
    )
    assert 0 < sum(filter(None, spent)) <= 2 * 3600


@pytest.mark.slow
def test_the_reference_publishes_a_suite_when_its_last_part_ends(here, monkeypatch):
    folder, asked = Path("results/case_studies"), []

    def launch(options):
        asked.append(options)
        assert "OPENBLAS_CORETYPE" not in os.environ
        rows = [fit("exact", seconds=1.0) | describe_machine()] * 2
        if "suite=data" in options:
            make_suite(Path("results/data"), [fit("huge", status="unavailable", message="No R.")])
        elif make_suite(folder, rows) and len(asked) == 1:
            Suite(folder).record("run1").unlink()
        return 0

    monkeypatch.setattr(reference, "launch", launch)
    monkeypatch.setenv("OPENBLAS_CORETYPE", "Haswell")
    assert reference.run_reference(["banded"]) == 0 and not Path("results/reference").exists()
    assert asked == [["--config", "suite=case_studies", 'only=["banded-*"]']]
    # A suite that cannot be published fails the run, but not the parts after it.
    assert reference.run_reference(["data", "cryg10000"]) == 2
    assert [one.name for one in Path("results/reference").iterdir()] == ["case_studies"]

    make_suite(folder, [fit("exact", seconds=1.0)])
    with pytest.raises(maxdet.InputError, match="1 from commit abc on Chip"):
        reference.run_reference(["rivals", "case_studies"])
    with pytest.raises(maxdet.InputError, match="no part 'nothing'"):
        reference.run_reference(["nothing"])
    assert len(asked) == 3


def test_a_peer_that_timed_out_is_skipped_on_later_sets_only_if_it_is_to_give_up(here):
    def plan_for(give_up):
        sets = [{"set": name, "alphas": [0.7]} for name in ("leukaemia", "bladder", "fmri")]
        data = {"sets": sets, "give_up": give_up}
        plan = make_plan(load_settings(ROOT, {"suite": "large_peers", "data": data}))
        write_json((suite := Suite(here / "suite")).plan_file, plan)
        return suite, [name for name in plan["runs"] if "-huge-" in name]

    suite, (first, second, third) = plan_for(["huge"])
    waits = {name: run["after"] for name, run in suite.plan["runs"].items() if run["after"]}
    assert waits == {second: first, third: second}
    capped = {"status": "timeout", "instance": "leukaemia", "time_limit": 300}
    write_json(suite.record(first), capped)
    write_json(suite.work("instance", suite.plan["runs"][second]["instance"]), {"n": 9})
    run_method(suite, second, "1")
    write_json(suite.record(second), skipped := suite.note("run", second))
    assert skipped["status"] == "skipped" and "on leukaemia" in skipped["message"]
    for give_up, kept in ((["huge"], {first, second}), ([], {first})):
        plan_for(give_up)[0].forget_what_may_now_succeed()
        assert set(suite.runs()) == kept


@pytest.mark.slow
def test_a_suites_own_block_shows_tidy_tables_on_any_page_and_nowhere_else(pages):
    block = "<!-- generated: suite {} -->\n<!-- end -->\n"
    (own := Path("docs/mine.md")).write_text(block.format("mine") + block.format("quick"))
    figures = [
        Figure("Errors", 5.0, "%", {"graph": "hubs", "N": "400"}, "ours"),
        Figure("Errors", 1.0, "", {"graph": "a|b", "N": "400"}, "theirs"),
        Figure("Errors", 9.0, "", {"graph": "hubs", "N": "400"}, "theirs"),
        Figure("Errors", 6.0, "%", {"graph": "hubs", "N": "400"}, "ours"),
        Figure("Times", 2.0, "s", "grid", "ours"),
        Figure("Times", float("nan"), "s", "grid", "theirs"),
        Figure("Gain", 3.0, row="grid"),
    ]
    made = {
        "name": "novel",
        "description": "One.\n\nTwo.",
        "figures": [f._asdict() for f in figures],
    }
    publish(make_suite(Path("results/mine"), [], [MACHINE | made]))
    expected = [
        "One.\n\nTwo.\n\n**Errors**\n\n| graph | N | ours (%) | theirs |\n",
        "| hubs | 400 | 5 | 9 |\n| hubs | 400 | 6 |  |\n| a\\|b | 400 |  | 1 |\n",
        "| case | ours (s) | theirs (s) |\n| --- | --- | --- |\n| grid | 2 |  |\n",
        "| Gain, grid | 3 |\n\nFrom [mine](../results/reference/mine/), commit abc on Chip",
        "suite quick -->\n\nNo run of this is published.",
    ]
    assert [text for text in expected if text not in own.read_text()] == []
    assert "novel" not in pages[1].read_text()
    folder = Path("results/reference/mine")
    assert 'novel,Errors,"hubs, 400",ours,5,%' in (folder / "measurements.csv").read_text()
    write_report(Suite(Path("results/mine")))
    assert "ours (%)" in Path("results/mine/report.html").read_text()

    own.write_text(block.format("mien"))
    with pytest.raises(maxdet.InputError, match="'suite mien', and there is none"):
        filled_pages(Path())


@pytest.mark.slow
@pytest.mark.parametrize(("how", "status"), [("off_the_limit", "ok"), ("nullcontext", "timeout")])
def test_handing_data_to_a_peer_does_not_count_towards_its_limit(tmp_path, how, status):
    script = f"""
import os, pathlib, time
from contextlib import nullcontext
from maxdet.bench.running.supervisor import *
from maxdet.bench.storage import write_json
scratch = pathlib.Path(os.environ[SCRATCH_VARIABLE])
(scratch / CLOCK_STARTED).touch()
with {how}():
    time.sleep(2)
write_json(scratch / OUTCOME, dict(status="ok"))
"""
    environment = os.environ | {SCRATCH_VARIABLE: str(tmp_path)}
    outcome = supervise([sys.executable, "-c", script], environment, tmp_path, 1.0, 1e10)
    assert outcome["status"] == status
