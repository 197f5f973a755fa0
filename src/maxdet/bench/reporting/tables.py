"""The tables of a suite."""

from typing import Any

import pandas as pd

from maxdet.bench.reporting import statistics
from maxdet.bench.reporting.formats import Table, number
from maxdet.bench.reporting.peers import data_table
from maxdet.bench.reporting.runs import (
    CASE,
    MEDIANS,
    PROBLEM_NAMES,
    cases,
    conditions,
    false_share,
    of_the_paper,
    paper_table,
    spread,
)
from maxdet.bench.reporting.scaling import exponents_table
from maxdet.bench.reporting.statistics import OPTIMAL, OURS


def make_tables(runs: pd.DataFrame, summary: pd.DataFrame) -> list[Table]:
    """Every table of runs, with or without rows."""
    graphs, banded, data, screening = (
        summary[summary["study"] == study] for study in ("graphs", "banded", "data", "screening")
    )
    return [
        _table1(runs, graphs),
        _beside_the_paper(runs, of_the_paper(graphs)),
        exponents_table(summary),
        _speed_ups(summary),
        _banded(banded),
        _recovery(runs, graphs),
        data_table(data),
        _screening(screening),
        _beside_the_release(summary),
    ]


def _seconds(run: Any) -> str:
    if run is None:
        return ""
    return number(run.seconds) if run.status == "ok" else str(run.status)


def _by_case(table: pd.DataFrame, column: str) -> dict[tuple[Any, ...], float]:
    return dict(zip(table[CASE].itertuples(index=False, name=None), table[column], strict=True))


def _table1(runs: pd.DataFrame, graphs: pd.DataFrame) -> Table:
    excess = _by_case(statistics.objective_excess(runs, "mdmc", OPTIMAL), "excess")
    ratios = [_by_case(statistics.speed_ups(graphs, ours, "quic"), "ratio") for ours in OURS]
    numbers = {name: k for k, name in enumerate(graphs["instance"].unique(), start=1)}
    papers, rows = set(of_the_paper(graphs)["instance"]), []
    for case, methods in cases(graphs):
        any_run, mdmc = next(iter(methods.values())), methods.get("mdmc")
        rows.append(
            [str(numbers[any_run.instance]), any_run.instance, any_run.problem]
            + [number(value, ".0f") for value in (any_run.n, any_run.m)]
            + [number(any_run.m / any_run.n), _seconds(mdmc)]
            + [number(getattr(mdmc, key, None), ".1e") for key in ("gap", "feas")]
            + [_seconds(methods.get("quic")), number(excess.get(case), ".1e")]
            + [number(ratios[0].get(case)), number(getattr(mdmc, "m_solved", None), ".0f")]
            + [_seconds(methods.get("exact")), number(ratios[1].get(case))]
            + ["yes" if any_run.instance in papers else ""]
        )
    header = ["#", "file name", "type", "n", "m", "m/n", "Newton-CG sec", "gap", "feas"]
    header += ["QUIC sec", "diff. gap", "speed-up", "m solved", "exact sec", "exact speed-up"]
    header += ["in the paper"]
    caption = (
        f"{MEDIANS} m is the fill of the source graph, and m solved that of the thresholded one. "
        "diff. gap is the excess of Newton-CG's objective over the optimum, from QUIC or exact, "
        "divided by |tr CX + penalty| + |log det X| there. Both speed-ups are over QUIC."
    ) + conditions(graphs)
    return Table("table1", "Table 1: case study 2", caption, header, rows)


def _beside_the_paper(runs: pd.DataFrame, graphs: pd.DataFrame) -> Table:
    if (graphs["status"] == "unavailable").all():
        graphs = graphs[:0]  # the paper's figures alone compare with nothing
    ours, paper = _table1(runs, graphs), paper_table().set_index(["instance", "problem"])
    shared = {"m": "m", "Newton-CG sec": "newton_cg_seconds", "gap": "gap", "feas": "feas"}
    shared |= {"QUIC sec": "quic_seconds", "diff. gap": "diff_gap", "speed-up": "speedup"}
    rows, exact = [], ("exact sec", "exact speed-up")
    for row in ours.rows:
        if (key := (row[1], row[2])) in paper.index:
            rows.append([*key, number(paper.loc[key, "n"])])
            for label, column in shared.items():
                spec = ".1e" if label.endswith(("gap", "feas")) else ""
                theirs = number(paper.loc[key, column], spec)
                rows[-1] += [row[ours.header.index(label)], theirs]
            rows[-1] += [row[ours.header.index(label)] for label in exact]
    header = [*(name for label in shared for name in (label, f"{label}, paper")), *exact]
    caption = "The paper's figures are from Zhang, Fattahi and Sojoudi (2018): serial MATLAB."
    caption += conditions(graphs)
    title = "Table 1 beside the paper's"
    return Table("table1_paper", title, caption, ["file name", "type", "n", *header], rows)


def _speed_ups(summary: pd.DataFrame) -> Table:
    rows = []
    for study, own in summary.groupby("study", sort=False):
        peers = [method for method in own["method"].unique() if method not in OURS]
        for ours in OURS:
            for peer in [*peers, None] if len(peers) > 1 else peers:
                if len(ratios := statistics.speed_ups(own, ours, peer)["ratio"]):
                    mean = format(statistics.geometric_mean(ratios), ".1f")
                    others = map(number, (ratios.mean(), len(ratios), ratios.min(), ratios.max()))
                    rows.append([study, ours, peer or "the fastest peer", mean, *others])
    header = [
        "study",
        "method",
        "against",
        "geometric mean (95%)",
        "mean",
        "cases",
        "least",
        "most",
    ]
    caption = "Ratios of median times, over the cases that both methods finished."
    return Table("speed_ups", "Speed-ups", caption, header, rows)


def _beside_the_release(summary: pd.DataFrame) -> Table:
    rows = []
    for _, methods in cases(summary):
        if (now := methods.get("exact")) and (then := methods.get("released")):
            ratio = then.seconds / now.seconds if now.status == then.status == "ok" else None
            case = [now.instance, now.problem, number(now.n), number(now.alpha)]
            times = [_seconds(now), _seconds(then), number(ratio)]
            change = number(now.objective - then.objective, "z.0e")
            rows.append([*case, *times, number(now.objective, ".6f"), change])
    header = ["instance", "type", "n", "alpha", "exact sec", "released sec", "speed-up"]
    header += ["objective", "less the release's"]
    caption = MEDIANS + conditions(summary[summary["method"].isin(["exact", "released"])])
    return Table("release", "Beside the release", caption, header, rows)


def _banded(banded: pd.DataFrame) -> Table:
    rows = [
        [number(run.n), run.method, _seconds(run), spread(run)]
        + [number(value) for value in (run.peak_mb, run.newton_steps, run.cg_steps)]
        + [number(value, ".1e") for value in (run.gap, run.feas, run.residual)]
        for run in banded.itertuples()
    ]
    header = ["n", "method", "sec", "spread", "peak MB", "Newton steps", "CG steps"]
    caption = (
        "Times are medians over the seeds, in seconds, from the sparse matrix to the estimate."
    ) + conditions(banded)
    return Table("banded", "Case study 1", caption, [*header, "gap", "feas", "residual"], rows)


def _recovery(runs: pd.DataFrame, graphs: pd.DataFrame) -> Table:
    excess = {
        method: _by_case(statistics.objective_excess(runs, method, ("quic",)), "excess")
        for method in set(graphs["method"]) - {"quic"}
    }
    rows = [
        [run.instance, run.problem, method, _seconds(run), spread(run)]
        + [number(run.threshold_seconds), number(run.peak_mb)]
        + [number(excess.get(method, {}).get(case), ".1e")]
        + [number(value, ".1e") for value in (run.residual, run.kkt)]
        + [number(value) for value in (run.edges, run.tpr, run.fpr, false_share(run))]
        + [number(run.rel_error)]
        for case, methods in cases(graphs)
        for method, run in methods.items()
    ]
    header = ["graph", "type", "method", "sec", "spread", "of which covariance", "peak MB"]
    header += [
        "objective against QUIC",
        "residual",
        "certified kkt",
        "edges",
        "TPR",
        "FPR",
        "false",
        "error",
    ]
    caption = (
        f"{MEDIANS} The residual is the scorer's dense check of optimality. TPR, FPR and the "
        "relative error compare with the true precision, and false is the share of the edges that "
        "it lacks."
    ) + conditions(graphs)
    return Table("recovery", "Case study 2: accuracy and recovery", caption, header, rows)


def _screening(screening: pd.DataFrame) -> Table:
    rows = []
    for _, methods in cases(screening):
        first = next(iter(methods.values()))
        for method, run in methods.items():
            same = run.pattern == first.pattern and abs(run.edge_sum / first.edge_sum - 1) < 1e-6
            pairs = run.graph_edges if run.problem == "RGL" else run.n * (run.n - 1) / 2
            rate = 2e-9 * pairs * run.n_samples / run.seconds
            rows.append(
                [run.instance, run.problem, method, run.kernel if pd.notna(run.kernel) else ""]
                + [number(pairs), _seconds(run)]
                + [number(value) for value in (run.seconds / first.seconds, rate, run.extra_mb)]
                + ["" if run is first or run.status != "ok" else "yes" if same else "no"]
            )
    header = ["instance", "type", "method", "kernel", "pairs", "sec", "times the first", "Gop/s"]
    caption = (
        "Thresholding alone. Times the first is a method's time over that of the instance's first "
        f"method. Extra memory is the peak beyond the samples, the result included. {PROBLEM_NAMES}"
    )
    return Table("screening", "Screening", caption, [*header, "extra MB", "same result"], rows)
