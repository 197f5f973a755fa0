"""Pictures of estimates. Each function draws on the axes given, or on new ones."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy import sparse

from maxdet.estimate.drawing.groups import Groups
from maxdet.estimate.drawing.picture import draw_network, draw_networks
from maxdet.estimate.network import edge_columns
from maxdet.problem.validation import Names
from maxdet.runtime.errors import InputError

_PIXELS = 600
MOST_PANELS = 36
_PANEL_INCHES = 4.0, 6.5  # among many, and among few
_PAGE_INCHES = 18.0
_LEGEND_INCHES = 0.8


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
    groups: Groups = "community",
) -> Axes:
    axes = _axes(axes, (9, 9))
    draw_network(axes, precision, names, max_edges, max_labels, groups)
    return axes


def plot_networks(
    precisions: Mapping[Any, sparse.csr_array],
    names: Names,
    figure: Figure | None = None,
    max_edges: int = 1000,
    max_labels: int = 250,
    groups: Groups = "community",
) -> Figure:
    """A panel for each network, under its key, with one layout, one set of colours and one legend.

    A figure that is given should be empty. It keeps its size, which `size_of_panels` suggests.
    """
    rows, columns = _grid(len(precisions))
    if figure is None:
        from matplotlib import pyplot

        figure = pyplot.figure(figsize=size_of_panels(len(precisions)))
    figure.set_layout_engine("constrained")  # no other makes room for the legend
    panels = [figure.add_subplot(rows, columns, k + 1) for k in range(len(precisions))]
    draw_networks(panels, precisions, names, max_edges, max_labels, groups)
    return figure


def size_of_panels(count: int) -> tuple[float, float]:
    """The inches of a figure for so many networks. Refuses more than can be read."""
    rows, columns = _grid(count)
    side = float(np.clip(_PAGE_INCHES / columns, *_PANEL_INCHES))
    return side * columns, side * rows + _LEGEND_INCHES


def _grid(count: int) -> tuple[int, int]:
    if not 1 <= count <= MOST_PANELS:
        raise InputError(f"One picture holds 1 to {MOST_PANELS} networks, not {count:,}.")
    columns = count if count <= 3 else math.ceil(math.sqrt(count))
    return math.ceil(count / columns), columns


def plot_pattern(precision: sparse.csr_array, axes: Axes | None) -> Axes:
    axes = _axes(axes, (6, 6))
    n = precision.shape[0]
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
