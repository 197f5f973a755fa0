"""Pictures of a selection and of the bootstraps."""

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, NullFormatter, PercentFormatter, StrMethodFormatter

from maxdet.estimate.plotting import _axes
from maxdet.io.text import escape_label
from maxdet.problem import validation
from maxdet.runtime.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

SHOWN_EDGES = 40
SELECTION_SIZE = (7, 4.5)  # inches
_SCORE = "#0072b2"
_CHOICE = "#d55e00"
_QUIET = "#888888"
_LABELS = {
    "ebic": "EBIC (less is better)",
    "log_likelihood": "held-out log-likelihood (more is better)",
    "instability": "instability",
}
_NEEDED = ["source", "target", "partial_correlation", "lower", "upper", "frequency"]


def plot_selection(
    table: "pd.DataFrame", title: str, threshold: float | None, axes: Axes | None
) -> Axes:
    axes = _axes(axes, SELECTION_SIZE)
    score = table.columns[1]
    chosen = table[table["chosen"]].iloc[0]
    shown = axes.plot(
        table["alpha"], table[score], ".-", color=_SCORE, label=score.replace("_", "-")
    )
    shown.append(axes.axvline(chosen["alpha"], color=_CHOICE, label="chosen"))
    if threshold is not None and table[score].max() > threshold / 10:  # else it flattens the curve
        shown.append(axes.axhline(threshold, color=_CHOICE, linestyle=":", label="threshold"))
    axes.set(xlabel="alpha", ylabel=_LABELS[score])
    axes.set_title(f"{title} chose alpha {chosen['alpha']:.3g}")
    if 0 < 4 * table["alpha"].min() < table["alpha"].max():
        axes.set_xscale("log")
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axes.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
        axes.xaxis.set_minor_formatter(NullFormatter())
    axes.invert_xaxis()
    sizes = axes.twinx()
    shown += sizes.plot(table["alpha"], table["edges"], "--", color=_QUIET, label="edges")
    sizes.set_ylabel("edges" if score == "ebic" else "mean edges of a resample")
    axes.legend(
        handles=shown, loc="upper center", bbox_to_anchor=(0.5, -0.14), ncols=4, frameon=False
    )
    return axes


def plot_bootstrap(
    table: "pd.DataFrame", ax: Axes | None = None, *, max_edges: int = SHOWN_EDGES
) -> Axes:
    """Draw the first rows of the table of `bootstrap_edges`. Return the Matplotlib axes.

    Each pair has its interval, a dot for the fit of all the samples, and its frequency.

    Parameters
    ----------
    table : DataFrame
        What `bootstrap_edges` returned, or some of its rows in any order.
    ax : Matplotlib axes, optional
        Where to draw; by default on a new figure.
    max_edges : int
        The most rows to draw.

    Examples
    --------
    >>> import maxdet, numpy as np
    >>> X = np.random.default_rng(0).normal(size=(200, 4))
    >>> X[:, 1] += X[:, 0]
    >>> table = maxdet.bootstrap_edges(X, 0.3, n_resamples=20, standardize=True)
    >>> maxdet.plot_bootstrap(table).get_title()
    '1 of the 1 pairs that were ever an edge'
    """
    if absent := [name for name in _NEEDED if name not in getattr(table, "columns", [])]:
        raise InputError(f"The table has no column {absent[0]!r}: make it with bootstrap_edges.")
    rows = table.head(validation.check_count(max_edges, "max_edges", 1))
    axes = _axes(ax, bootstrap_size(len(rows)))
    places = np.arange(len(rows))
    axes.axvline(0, color=_QUIET, linewidth=0.8)
    axes.hlines(places, rows["lower"], rows["upper"], color=_SCORE, linewidth=2)
    axes.plot(rows["partial_correlation"], places, "o", color=_CHOICE, markersize=4)
    pairs = zip(rows["source"], rows["target"], strict=True)
    labels = [" – ".join(escape_label(str(end)[:30]) for end in pair) for pair in pairs]
    axes.set_yticks(places, labels, fontsize=8)
    axes.set_ylim(max(len(rows), 1) - 0.5, -0.5)
    shares = axes.secondary_yaxis("right")
    shares.set_yticks(places, [f"{share:.0%}" for share in rows["frequency"]], fontsize=8)
    shares.set_ylabel("share of resamples with this edge")
    level = f"{100 * table.attrs['level']:g}% " if "level" in table.attrs else ""
    axes.set_xlabel(
        f"partial correlation\n{level}intervals of a shrunken estimate: they are not tests"
    )
    axes.set_title(f"{len(rows):,} of the {len(table):,} pairs that were ever an edge")
    return axes


def plot_stability(
    table: "pd.DataFrame", coefficients: "pd.Series", threshold: float, axes: Axes | None
) -> Axes:
    axes = _axes(axes, SELECTION_SIZE)
    for measure, rows in table.groupby("measure", sort=False):
        label = f"{measure} (CS {coefficients[measure]:.2f})".replace("_", " ")
        (line,) = axes.plot(rows["dropped"], rows["mean"], ".-", label=label)
        band = rows["dropped"], rows["lower"], rows["upper"]
        axes.fill_between(*band, color=line.get_color(), alpha=0.15, linewidth=0)
    axes.axhline(threshold, color=_QUIET, linestyle=":")
    axes.set(xlabel="share of the samples dropped", ylabel="correlation with all the samples")
    axes.set_ylim(min(table["lower"].min(), 0) - 0.02, 1.02)
    axes.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    axes.set_title("Stability of the centralities")
    axes.legend(loc="lower left", frameon=False)
    return axes


def bootstrap_size(n_rows: int) -> tuple[float, float]:
    """In inches, so that the labels do not overlap."""
    return 7, min(1.8 + 0.17 * n_rows, 100)
