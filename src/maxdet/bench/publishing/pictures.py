"""The pictures that lead the pages on speed and on recovery."""

import numpy as np
from matplotlib.figure import Figure

from maxdet.bench.publishing import recovery, speed
from maxdet.bench.publishing.published import Published
from maxdet.bench.reporting import peers
from maxdet.io.text import escape_label

_OURS, _THEIRS, _SHORT = "#009e73", "#d55e00", "#7f7f7f"
_BAR_GROUP = 0.8  # of the distance between two rules


def pictures(published: Published) -> dict[str, Figure]:
    """Those that have something to show."""
    drawn = {"speed": _speed(published), "recovery": _recovery(published)}
    return {name: figure for name, figure in drawn.items() if figure is not None}


def _speed(published: Published) -> Figure | None:
    if not (contests := speed.contests(published)):
        return None
    figure = Figure(figsize=(8.5, 1.4 + 0.3 * len(contests)), layout="constrained")
    axes = figure.subplots()
    handles = {}

    def mark(meaning: str, seconds: float, row: int, marker: str, colour: str) -> None:
        (handles[meaning],) = axes.semilogx(seconds, row, marker, color=colour, markersize=7)

    for row, (exact, fastest, short) in enumerate(contests):
        theirs = peers.least_seconds(fastest)
        axes.plot([exact.seconds, theirs], [row, row], color="lightgrey")
        mark("maxdet", exact.seconds, row, "o", _OURS)
        if peers.is_capped(fastest):
            mark("peers stopped at this limit", theirs, row, ">", _THEIRS)
        else:
            mark("fastest peer", theirs, row, "o", _THEIRS)
        for run in short:
            mark("less accurate peer", run.seconds, row, "x", _SHORT)
    axes.set_yticks(range(len(contests)), [escape_label(speed.label(c.exact)) for c in contests])
    axes.invert_yaxis()
    axes.set_xlabel("seconds to an optimality residual of 1e-6")
    axes.xaxis.set_major_formatter("{x:g}")
    axes.grid(axis="x", alpha=0.25)
    figure.legend(handles.values(), handles, loc="outside upper center", ncols=4)
    return figure


def _recovery(published: Published) -> Figure | None:
    if (shares := recovery.mean_shares(published)).empty:
        return None
    figure = Figure(figsize=(9.5, 3.6), layout="constrained")
    rules, sizes = list(shares["rule"].unique()), list(shares["N"].unique())
    height = _BAR_GROUP / len(sizes)
    panels = figure.subplots(1, 2, sharey=True)
    for axes, what in zip(panels, (recovery.FALSE, recovery.FOUND), strict=True):
        for k, size in enumerate(sizes):
            own = shares[(shares["what"] == what) & (shares["N"] == size)]
            places = np.arange(len(rules)) + (k + 0.5) * height - _BAR_GROUP / 2
            lengths = own.set_index("rule")["share"].reindex(rules)
            axes.barh(places, lengths, height, label=f"{size} samples")
        axes.set(xlabel=f"{what} (%)", xlim=(0, 100))
        axes.grid(axis="x", alpha=0.25)
    panels[0].set_yticks(range(len(rules)), list(map(escape_label, rules)))
    panels[0].invert_yaxis()
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=4)
    return figure
