"""Pictures of estimates. Each function draws on the axes given, or on new ones."""

import math
from typing import Any

import networkx as nx
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from scipy import sparse

from maxdet.estimate.network import edge_columns
from maxdet.io.text import escape_label
from maxdet.problem.validation import Names
from maxdet.runtime.jit import Array

_POSITIVE, _NEGATIVE = "#0072b2", "#d55e00"
_EXACT_LAYOUT = 400  # nodes; Kamada-Kawai's cost is cubic
_PIXELS = 600


def _axes(axes: Axes | None, size: tuple[float, float]) -> Axes:
    if axes is not None:
        return axes
    from matplotlib import pyplot

    return pyplot.figure(figsize=size, layout="constrained").add_subplot()


def plot_network(
    precision: sparse.csr_array,
    names: Names,
    axes: Axes | None,
    max_edges: int = 1000,
    max_labels: int = 250,
) -> Axes:
    axes = _axes(axes, (9, 9))
    every = edge_columns(precision, None)
    sources, targets, _, partial = (column[:max_edges] for column in every)
    graph = nx.Graph(zip(sources.tolist(), targets.tolist(), strict=True))
    places = _packed_layout(graph)
    strength = np.abs(partial) / np.abs(partial).max(initial=1e-300)
    lines = [(places[i], places[j]) for i, j in zip(sources, targets, strict=True)]
    colours = np.where(partial > 0, _POSITIVE, _NEGATIVE).tolist()
    axes.add_collection(
        LineCollection(lines, colors=colours, linewidths=0.3 + 3 * strength, alpha=0.6)
    )
    across, up = np.reshape(list(places.values()), (-1, 2)).T
    axes.scatter(across, up, s=10, color="#333333", zorder=2)
    for node in sorted(graph, key=graph.degree, reverse=True)[:max_labels]:
        label = escape_label(node if names is None else names[node])[:40]
        axes.annotate(
            label, tuple(places[node]), xytext=(2, 2), textcoords="offset points", fontsize=6
        )
    shown = f"The {len(partial):,} strongest of " * (len(partial) < len(every[0]))
    axes.set(title=f"{shown}{len(every[0]):,} edges among {precision.shape[0]:,} variables")
    keys = [Line2D([], [], color=colour) for colour in (_POSITIVE, _NEGATIVE)]
    legend: dict[str, Any] = {
        "loc": "upper center",
        "bbox_to_anchor": (0.5, 0),
        "ncols": 2,
        "frameon": False,
    }
    axes.legend(keys, ["positive partial correlation", "negative"], **legend)
    axes.set_aspect("equal")
    axes.set_axis_off()
    return axes


def _packed_layout(graph: nx.Graph) -> dict[int, Array]:
    """Each component laid out alone, then placed on shelves, largest first."""
    components = sorted(nx.connected_components(graph), key=len, reverse=True)
    sides = [len(component) ** 0.6 for component in components]
    width = 1.1 * math.hypot(*sides)
    places: dict[int, Array] = {}
    left = top = bottom = 0.0
    for component, side in zip(components, sides, strict=True):
        if left + side > width:
            left, top = 0.0, bottom
        part, centre = graph.subgraph(sorted(component)), (left + side / 2, top - side / 2)
        reach = side * (0.42 if len(part) > 3 else 0.25)  # the smallest need room for labels
        if len(part) <= _EXACT_LAYOUT:
            places |= nx.kamada_kawai_layout(part, scale=reach, center=centre)
        else:
            places |= nx.spring_layout(part, scale=reach, center=centre, seed=0)
        left, bottom = left + side, min(bottom, top - side)
    return places


def plot_pattern(precision: sparse.csr_array, axes: Axes | None) -> Axes:
    axes, n = _axes(axes, (6, 6)), precision.shape[0]
    filled = np.zeros((min(n, _PIXELS),) * 2, bool)
    filled[tuple(index.astype(np.int64) * len(filled) // n for index in precision.nonzero())] = True
    axes.imshow(filled, cmap="Greys", vmin=0, extent=(-0.5, n - 0.5, n - 0.5, -0.5))
    axes.set_title(f"{precision.nnz:,} nonzeros")
    return axes


def plot_path(
    alphas: list[float], precisions: list[sparse.csr_array], axes: Axes | None, max_edges: int
) -> Axes:
    """The partial correlations of the edges that end up strongest."""
    axes = _axes(axes, (7, 4.5))
    axes.set(xlabel="alpha", ylabel="partial correlation", xscale="log")
    if precisions and precisions[-1].nnz > precisions[-1].shape[0]:
        rows, columns = (column[:max_edges] for column in edge_columns(precisions[-1], None)[:2])
        curves = [
            -x[rows, columns] / np.sqrt(x.diagonal()[rows] * x.diagonal()[columns])
            for x in precisions
        ]
        axes.plot(alphas, curves, linewidth=0.8)
        axes.set_title(f"The {len(rows)} strongest edges along the path")
    axes.invert_xaxis()
    return axes
