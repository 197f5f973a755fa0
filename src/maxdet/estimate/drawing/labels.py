"""Naming nodes so that no label covers another label, or another node."""

import numpy as np
from matplotlib import patheffects
from matplotlib.axes import Axes

from maxdet.runtime.jit import Array

# Where a label may lie from its node, the most wanted first.
_SIDES = np.array([(0, 1), (0, -1), (1, 0), (-1, 0), (1, 1), (-1, 1), (1, -1), (-1, -1)])


def place_labels(
    axes: Axes, places: Array, labels: dict[int, str], radius: float, size: float, on_node: bool
) -> int:
    """Earlier labels choose first, and one with no room is left out. Return how many are drawn.

    `labels` is keyed by row of `places`. `radius` is the nodes', and `size` the font's, in points.
    """
    per_pixel = 72 / axes.figure.dpi
    centres = axes.transData.transform(places) * per_pixel
    frame = axes.bbox.get_points() * per_pixel
    halves = np.full(centres.shape, 0.85 * radius)  # of the boxes that are taken
    halo = [] if on_node else [patheffects.withStroke(linewidth=size / 4, foreground="white")]
    for node, label in labels.items():
        text = axes.annotate(label, tuple(places[node]), (0, 0), textcoords="offset points")
        text.set(fontsize=size, ha="center", va="center", path_effects=halo, in_layout=False)
        half = np.array(text.get_window_extent().size) * per_pixel / 2 + (0.15 * size, 0.3)
        reach = half + radius * np.where(np.abs(_SIDES).sum(axis=1) == 2, 0.6, 1.0)[:, None]
        offsets = np.vstack([(0, 0), _SIDES * reach]) if on_node else _SIDES * reach
        spots = centres[node] + offsets
        overlaps = (np.abs(spots[:, None] - centres) < half + halves).all(axis=2)
        overlaps[:, node] = False
        is_inside = ((spots - half >= frame[0]) & (spots + half <= frame[1])).all(axis=1)
        if not (free := np.flatnonzero(is_inside & ~overlaps.any(axis=1))).size:
            text.remove()
            continue
        text.set_position(tuple(offsets[free[0]]))
        centres, halves = np.vstack([centres, spots[free[0]]]), np.vstack([halves, half])
    return len(centres) - len(places)
