"""The figures of a suite."""

import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.figure import Figure

from maxdet.bench.reporting.runs import of_the_paper
from maxdet.bench.reporting.scaling import fitted_points, growth
from maxdet.io.text import escape_label

_COLOURS = {"mdmc": "#0072b2", "exact": "#009e73", "quic": "#d55e00"}
_SPARE_COLOURS = ("#cc79a7", "#e69f00", "#56b4e9", "#000000", "#8c564b", "#7f7f7f", "#9467bd")
_PROBLEMS = {
    "MDMC": "max-det matrix completion (MDMC)",
    "GL": "graphical lasso (GL)",
    "RGL": "graphical lasso with a prior graph (RGL)",
}


def make_figures(summary: pd.DataFrame, equivalence: pd.DataFrame) -> dict[str, Figure]:
    """Every figure that has something to show."""
    others = sorted(set(summary["method"]) - set(_COLOURS))
    colours = _COLOURS | {m: _SPARE_COLOURS[k % len(_SPARE_COLOURS)] for k, m in enumerate(others)}
    summary = summary.assign(colour=summary["method"].map(colours))
    banded, graphs, data = (summary[summary["study"] == s] for s in ("banded", "graphs", "data"))
    figures = {}
    for name, study, title in (
        ("figure1a", banded, "1: banded"),
        ("figure1b", graphs, "2: graphs"),
    ):
        growing = study[study["status"] == "ok"].groupby("problem", sort=False)["n"].nunique() > 1
        if growing.any():
            figures[name] = _scaling(study, list(growing.index[growing]), f"Case study {title}")
    if data["residual"].count():
        figures["accuracy"] = _accuracy(
            data[data["residual"].notna() | (data["status"] == "timeout")]
        )
    iterated = summary[(summary["method"] == "mdmc") & (summary["newton_steps"] > 0)]
    if len(iterated := iterated[iterated["study"] != "data"]) > 1:
        figures["cg_steps"] = _cg_steps(iterated)
    if len(equivalence):
        figures["equivalence"] = _equivalence(equivalence)
    return figures


def _panels(count: int, **options: Any) -> tuple[Figure, list[Any]]:
    columns = min(count, 2)
    rows = math.ceil(count / columns)
    figure = Figure(figsize=(1 + 5 * columns, 0.8 + 3.6 * rows), layout="constrained")
    panels = list(figure.subplots(rows, columns, squeeze=False, **options).flat)
    for axes in panels[count:]:
        axes.remove()
    for axes in panels[:count]:
        axes.grid(alpha=0.25)
    return figure, panels[:count]


def _plain_ticks(axis: Any) -> None:
    """Matplotlib's own labels collide on a logarithmic axis that spans little."""
    low, high = axis.get_view_interval()
    axis.set_major_locator(ticker.LogLocator(subs=(1,) if high > 100 * low else (1, 2, 5)))
    axis.set_major_formatter("{x:,.0f}")
    axis.set_minor_formatter(ticker.NullFormatter())


def _scaling(summary: pd.DataFrame, problems: list[str], title: str) -> Figure:
    figure, panels = _panels(len(problems), sharey=True)
    for axes, problem in zip(panels, problems, strict=True):
        axes.set(title=f"{title}\n{_PROBLEMS[problem]}", xlabel="variables n", ylabel="seconds")
        shown = summary[summary["problem"] == problem]
        for method, own in shown.groupby("method", sort=False):
            _timings(axes, escape_label(method), own)
        if len(papers := of_the_paper(shown[shown["status"] == "ok"])):
            ring = {"fillstyle": "none", "markersize": 11, "markeredgewidth": 0.6}
            axes.plot(papers["n"], papers["seconds"], "ko", label="the paper's graphs", **ring)
        axes.set(xscale="log", yscale="log")
        _plain_ticks(axes.xaxis)
        # Below the axes, where none of its markers can be taken for a run.
        axes.legend(fontsize="small", loc="upper center", bbox_to_anchor=(0.5, -0.18), ncols=2)
    return figure


def _timings(axes: Any, method: str, own: pd.DataFrame) -> None:
    colour, done = own["colour"].iloc[0], own[own["status"] == "ok"]
    if len(done):
        fitted = fitted_points(own)
        exponent, factor = growth(fitted["n"], fitted["seconds"])
        spread = [done["seconds"] - done["fastest"], done["slowest"] - done["seconds"]]
        label = method if math.isnan(factor) else f"{method}: exponent {exponent:.2f}"
        axes.errorbar(done["n"], done["seconds"], spread, fmt="o", color=colour, label=label)
        ends = np.array([fitted["n"].min(), fitted["n"].max()])
        axes.plot(ends, factor * ends**exponent.value, color=colour, linewidth=1)
    unfitted = (
        ("timeout", "time_limit", "^", "time-out"),
        ("not_converged", "seconds", "x", "not converged"),
    )
    for status, height, marker, meaning in unfitted:
        if len(marked := own[own["status"] == status]):
            style = {"color": colour, "fillstyle": "none", "label": f"{method}: {meaning}"}
            axes.plot(marked["n"], marked[height], marker, **style)
    if len(refused := own[own["status"] == "memory"]):
        style = {"color": colour, "linestyle": ":", "label": f"{method}: out of memory"}
        axes.axvline(refused["n"].min(), **style)


def _accuracy(data: pd.DataFrame) -> Figure:
    cases = data.groupby(["instance", "given_alpha"], sort=False)
    figure, panels = _panels(len(cases), sharex=True)
    handles = {}
    for axes, ((name, alpha), own) in zip(panels, cases, strict=True):
        for run in own.itertuples():
            tried = (isinstance(run.attempts, list) and run.attempts) or [
                {"seconds": run.seconds, "residual": run.residual}
            ]
            points = pd.DataFrame(tried).dropna()
            if "timeout" in (run.status, run.stopped_by):
                height = points["residual"].min() if len(points) else 0.3 ** len(axes.collections)
                axes.scatter(run.time_limit, height, marker=">", c="none", edgecolors=run.colour)
            (handles[escape_label(run.method)],) = axes.loglog(
                points["seconds"], points["residual"], "o-", color=run.colour, markersize=4
            )
        axes.axhline(own["target"].max(), color="grey", linestyle="--", linewidth=1)
        title = f"{escape_label(name)}, alpha {alpha:g}"
        axes.set(title=title, xlabel="seconds", ylabel="optimality residual")
    figure.legend(handles.values(), handles, loc="outside upper center", ncols=4)
    return figure


def _cg_steps(summary: pd.DataFrame) -> Figure:
    figure, (axes,) = _panels(1)
    for problem, own in summary.groupby("problem", sort=False):
        steps = own["cg_steps"] / own["newton_steps"]
        axes.semilogx(own["n"], steps, "o", label=_PROBLEMS[problem])
    axes.set(xlabel="variables n", ylabel="CG steps per Newton step", ylim=(0, None))
    axes.set_title("CG steps against size")
    _plain_ticks(axes.xaxis)
    axes.legend()
    return figure


def _equivalence(rows: pd.DataFrame) -> Figure:
    figure, (left, right) = _panels(2, sharex=True)
    rows = rows.assign(same=rows["differing"] == 0, wrong=rows["differing"] / rows["kept"])
    labels = {"definite": "1: definite", "signs": "2: sign-consistent", "margin": "3: margin"}
    for key, label in (labels | {"same": "same signs as the graphical lasso"}).items():
        style = "k--" if key == "same" else "-"
        left.semilogx(rows.groupby("share")[key].mean(), style, label=label)
    for generator, own in rows.groupby("generator", sort=False):
        right.semilogx(own.groupby("share")["wrong"].mean(), "o-", label=generator)
    left.set(title="Theorem 1's conditions", ylabel="share of instances")
    right.set(title="Where the equivalence fails", ylabel="differing pairs / kept pairs")
    left.invert_xaxis()
    for axes in (left, right):
        axes.set_xlabel("alpha / largest covariance")
        axes.legend(fontsize="small")
    return figure
