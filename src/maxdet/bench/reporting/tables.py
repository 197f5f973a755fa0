"""The tables of a suite."""

import math
from collections.abc import Iterator
from typing import Any

import pandas as pd

from maxdet.bench.reporting import statistics
from maxdet.bench.reporting.formats import Table, number
from maxdet.bench.reporting.runs import CASE, of_the_paper, paper_table
from maxdet.bench.reporting.statistics import OURS, VARIANTS, Interval
from maxdet.bench.storage import Record

_MEDIANS = "Times are medians over the seeds, in seconds, from samples in memory to the estimate."


def make_tables(runs: pd.DataFrame, summary: pd.DataFrame) -> list[Table]:
    """Table 1, and every other table that has a row."""
    graphs, banded, data, screening = (
        summary[summary["study"] == study] for study in ("graphs", "banded", "data", "screening")
    )
    others = [
        _beside_the_paper(runs, of_the_paper(graphs)),
        _exponents(summary),
        _speed_ups(summary),
        _banded(banded),
        _recovery(runs, graphs),
        _data(data),
        _screening(screening),
    ]
    return [_table1(runs, graphs), *(table for table in others if table.rows)]


def _seconds(run: Any) -> str:
    if run is None:
        return ""
    return number(run.seconds) if run.status == "ok" else str(run.status)


def _status(run: Any) -> str:
    return f"{run.status}, then {run.stopped_by}" if pd.notna(run.stopped_by) else str(run.status)


def _spread(run: Any) -> str:
    return f"{number(run.fastest)} to {number(run.slowest)}" if run.fastest < run.slowest else ""


def _conditions(summary: pd.DataFrame) -> str:
    """Each method's number of seeds and its time limit, which an override can change."""

    def span(values: pd.Series) -> str:
        return " to ".join(dict.fromkeys(map(number, (values.min(), values.max()))))

    tried = summary[summary["status"] != "unavailable"].dropna(subset="time_limit")
    methods = [
        f"{method} {span(own['seeds'])}, {span(own['time_limit'])} s"
        for method, own in tried.groupby("method", sort=False)
    ]
    return f" Seeds and time limit: {'; '.join(methods)}." if methods else ""


def _cases(summary: pd.DataFrame) -> Iterator[tuple[tuple[Any, ...], dict[str, Any]]]:
    for case, group in summary.groupby(CASE, sort=False):
        yield case, {run.method: run for run in group.itertuples()}


def _by_case(table: pd.DataFrame, column: str) -> dict[tuple[Any, ...], float]:
    return dict(zip(table[CASE].itertuples(index=False, name=None), table[column], strict=True))


def _table1(runs: pd.DataFrame, graphs: pd.DataFrame) -> Table:
    excess = _by_case(statistics.objective_excess(runs, "mdmc", "quic"), "excess")
    ratios = [_by_case(statistics.speed_ups(graphs, ours, "quic"), "ratio") for ours in OURS]
    numbers = {name: k for k, name in enumerate(graphs["instance"].unique(), start=1)}
    rows = []
    for case, methods in _cases(graphs):
        any_run, mdmc = next(iter(methods.values())), methods.get("mdmc")
        rows.append(
            [str(numbers[any_run.instance]), any_run.instance, any_run.problem]
            + [number(value, ".0f") for value in (any_run.n, any_run.m)]
            + [number(any_run.m / any_run.n), _seconds(mdmc)]
            + [number(getattr(mdmc, key, None), ".1e") for key in ("gap", "feas")]
            + [_seconds(methods.get("quic")), number(excess.get(case), ".1e")]
            + [number(ratios[0].get(case)), number(getattr(mdmc, "m_solved", None), ".0f")]
            + [_seconds(methods.get("exact")), number(ratios[1].get(case))]
        )
    header = ["#", "file name", "type", "n", "m", "m/n", "Newton-CG sec", "gap", "feas"]
    header += ["QUIC sec", "diff. gap", "speed-up", "m solved", "exact sec", "exact speed-up"]
    caption = (
        f"{_MEDIANS} m is the fill of the source graph, and m solved that of the thresholded one. "
        "diff. gap is the excess of Newton-CG's objective over QUIC's, relative to QUIC's."
    ) + _conditions(graphs)
    return Table("table1", "Table 1: case study 2", caption, header, rows)


def _beside_the_paper(runs: pd.DataFrame, graphs: pd.DataFrame) -> Table:
    ours, paper = _table1(runs, graphs), paper_table().set_index(["instance", "problem"])
    shared = {"m": "m", "Newton-CG sec": "newton_cg_seconds", "gap": "gap", "feas": "feas"}
    shared |= {"QUIC sec": "quic_seconds", "diff. gap": "diff_gap", "speed-up": "speedup"}
    rows = []
    for row in ours.rows:
        if (key := (row[1], row[2])) in paper.index:
            rows.append([*key, number(paper.loc[key, "n"])])
            for label, column in shared.items():
                rows[-1] += [row[ours.header.index(label)], number(paper.loc[key, column])]
    header = [name for label in shared for name in (label, f"{label}, paper")]
    caption = "The paper's figures are from Zhang, Fattahi and Sojoudi (2018): MATLAB on a laptop."
    title = "Table 1 beside the paper's"
    return Table("table1_paper", title, caption, ["file name", "type", "n", *header], rows)


def _exponents(summary: pd.DataFrame) -> Table:
    rows = [
        [
            *(fit.study, fit.problem, fit.method),
            format(Interval(fit.exponent, fit.low, fit.high), ".2f"),
            *map(number, (fit.points, fit.n_min, fit.n_max)),
        ]
        for fit in statistics.regressions(summary).dropna(subset="exponent").itertuples()
    ]
    header = ["study", "type", "method", "exponent (95%)", "points", "from n", "to n"]
    caption = "Least squares of log median time on log n, over finished runs only."
    return Table("exponents", "Exponents", caption, header, rows)


def _speed_ups(summary: pd.DataFrame) -> Table:
    rows = []
    for study, own in summary.groupby("study", sort=False):
        peers = [method for method in own["method"].unique() if method not in OURS]
        for ours in OURS:
            for peer in [*peers, None] if len(peers) > 1 else peers:
                if len(ratios := statistics.speed_ups(own, ours, peer)["ratio"]):
                    mean = format(statistics.geometric_mean(ratios), ".1f")
                    extremes = map(number, (len(ratios), ratios.min(), ratios.max()))
                    rows.append([study, ours, peer or "the fastest peer", mean, *extremes])
    header = ["study", "method", "against", "geometric mean (95%)", "cases", "least", "most"]
    caption = "Ratios of median times, over the cases that both methods finished."
    return Table("speed_ups", "Speed-ups", caption, header, rows)


def _banded(banded: pd.DataFrame) -> Table:
    rows = [
        [number(run.n), run.method, _seconds(run), _spread(run)]
        + [number(value) for value in (run.peak_mb, run.newton_steps, run.cg_steps)]
        + [number(value, ".1e") for value in (run.gap, run.feas, run.residual)]
        for run in banded.itertuples()
    ]
    header = ["n", "method", "sec", "spread", "peak MB", "Newton steps", "CG steps"]
    caption = (
        "Times are medians over the seeds, in seconds, from the sparse matrix to the estimate."
    ) + _conditions(banded)
    return Table("banded", "Case study 1", caption, [*header, "gap", "feas", "residual"], rows)


def _recovery(runs: pd.DataFrame, graphs: pd.DataFrame) -> Table:
    excess = {
        method: _by_case(statistics.objective_excess(runs, method, "quic"), "excess")
        for method in set(graphs["method"]) - {"quic"}
    }
    rows = [
        [run.instance, run.problem, method, _seconds(run), _spread(run)]
        + [number(run.threshold_seconds), number(run.peak_mb)]
        + [number(excess.get(method, {}).get(case), ".1e")]
        + [number(value, ".1e") for value in (run.residual, run.kkt)]
        + [number(value) for value in (run.edges, run.tpr, run.fpr, run.rel_error)]
        for case, methods in _cases(graphs)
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
        "error",
    ]
    caption = (
        f"{_MEDIANS} The residual is the scorer's dense check of optimality. TPR, FPR and the "
        "relative error compare with the true precision."
    ) + _conditions(graphs)
    return Table("recovery", "Case study 2: accuracy and recovery", caption, header, rows)


def _capped(run: Any) -> str:
    return f"more than {number(run.time_limit)}" if run.status == "timeout" else number(run.seconds)


def _at_least(data: pd.DataFrame) -> dict[Any, str]:
    """A peer that met its time limit gives a bound on the ratio, and never its value."""
    bounds = {}
    for case, methods in _cases(data):
        peers = [run for name, run in methods.items() if name not in OURS + VARIANTS]
        limits = [run.time_limit for run in peers if run.status == "timeout"]
        if limits and "exact" in methods and methods["exact"].status == "ok":
            bounds[case] = f"more than {math.floor(min(limits) / methods['exact'].seconds)}"
    return bounds


def _data(data: pd.DataFrame) -> Table:
    ratios = statistics.speed_ups(data, "exact", None)
    ranges = ratios.assign(
        text=[f"{Interval(*r):.1f}" for r in ratios[["ratio", "low", "high"]].values]
    )
    against: dict[Any, Any] = _at_least(data) | _by_case(ranges, "text")
    rows = [
        [run.instance, number(run.alpha), method, _status(run), _capped(run), _spread(run)]
        + [number(value, ".1e") for value in (run.tol, run.residual)]
        + [
            number(run.objective, ".6f"),
            number(run.edges),
            number(run.peak_mb),
            against.get(case, "") * (method == "exact"),
        ]
        for case, methods in _cases(data)
        for method, run in methods.items()
    ]
    header = ["data", "alpha", "method", "status", "sec", "spread", "tolerance", "residual"]
    header += ["objective", "edges", "peak MB", "times the fastest peer"]
    if data["target"].isna().all():
        caption = f"{_MEDIANS} Every method was given the same tolerance.{_conditions(data)}"
        return Table("data", "Real data", caption, header, rows)
    caption = (
        f"{_MEDIANS} Each method's tolerance is tightened until its residual meets the common "
        "target; not_converged marks one that never did, with the best that it reached."
    ) + _conditions(data)
    return Table("data", "Real data at equal accuracy", caption, header, rows)


def _screening(screening: pd.DataFrame) -> Table:
    rows = []
    for _, methods in _cases(screening):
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
        "Thresholding alone. Extra memory is the peak beyond the samples, the result included."
    )
    return Table("screening", "Screening", caption, [*header, "extra MB", "same result"], rows)


def measurements_table(records: list[Record]) -> Table:
    rows = []
    for record in records:
        name, figures = record["name"], record["figures"]
        rows += [[name, one["what"], number(one["value"]), one["unit"]] for one in figures]
        rows += [[name, record.get("message", ""), record["status"], ""]] * (
            record["status"] != "ok"
        )
    caption = "Each measurement ran alone, in a process of its own."
    return Table("measurements", "Measurements", caption, ["name", "what", "value", "unit"], rows)
