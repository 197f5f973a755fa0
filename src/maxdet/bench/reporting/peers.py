"""Real data: every method's run, and `exact` beside the fastest peer."""

import math
from typing import Any

import pandas as pd

from maxdet.bench.reporting.formats import Table, number
from maxdet.bench.reporting.runs import MEDIANS, cases, conditions, spread
from maxdet.bench.reporting.statistics import NOT_PEERS, Interval


def is_capped(run: Any) -> bool:
    """Whether the attempt that might have met the target ran out of time."""
    return run.status != "ok" and "timeout" in (run.status, run.stopped_by)


def peers_of(methods: dict[str, Any]) -> list[Any]:
    return [run for name, run in methods.items() if name not in NOT_PEERS]


def fastest_peer(methods: dict[str, Any]) -> Any:
    """The peer with the least time or, if that is lower, the least limit that was reached."""
    timed = [run for run in peers_of(methods) if run.status == "ok" or is_capped(run)]
    return min(timed, key=least_seconds, default=None)


def least_seconds(run: Any) -> float:
    return float(run.time_limit if is_capped(run) else run.seconds)


def ratio(peer: Any, ours: Any) -> str:
    """A peer that met its time limit gives a bound on the ratio, and never its value."""
    if peer is None or ours is None or ours.status != "ok":
        return ""
    if is_capped(peer):
        return f"more than {math.floor(peer.time_limit / ours.seconds)}"
    extremes = peer.fastest / ours.slowest, peer.slowest / ours.fastest
    return f"{Interval(peer.seconds / ours.seconds, *extremes):.1f}"


def data_table(data: pd.DataFrame) -> Table:
    rows = [
        [run.instance, number(run.alpha), method, _status(run), _seconds(run), spread(run)]
        + [number(value, ".1e") for value in (run.tol, run.residual)]
        + [number(run.objective, ".6f"), number(run.edges), number(run.peak_mb)]
        + [ratio(fastest_peer(methods), run) if method == "exact" else ""]
        for _, methods in cases(data)
        for method, run in methods.items()
    ]
    header = ["data", "alpha", "method", "status", "sec", "spread", "tolerance", "residual"]
    header += ["objective", "edges", "peak MB", "times the fastest peer"]
    if data["target"].isna().all():
        title, how = "Real data", "Every method was given the same tolerance."
    else:
        title = "Real data at equal accuracy"
        how = (
            "Each method's tolerance is tightened until its residual meets the common target; "
            "not_converged marks one that never did, with the best that it reached."
        )
    if (data["status"] == "skipped").any():
        how += " A method that ran out of time is skipped on harder cases, and has no time there."
    return Table("data", title, f"{MEDIANS} {how}{conditions(data)}", header, rows)


def _status(run: Any) -> str:
    return f"{run.status}, then {run.stopped_by}" if pd.notna(run.stopped_by) else str(run.status)


def _seconds(run: Any) -> str:
    return f"more than {number(run.time_limit)}" if run.status == "timeout" else number(run.seconds)
