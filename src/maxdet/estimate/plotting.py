"""Pictures of estimates. Each function draws on the axes given, or on new ones."""

import numpy as np
from matplotlib.axes import Axes
from scipy import sparse

from maxdet.estimate.drawing.groups import Groups
from maxdet.estimate.drawing.picture import draw_network
from maxdet.estimate.network import edge_columns
from maxdet.problem.validation import Names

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
    groups: Groups = "community",
) -> Axes:
    axes = _axes(axes, (9, 9))
    draw_network(axes, precision, names, max_edges, max_labels, groups)
    return axes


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
