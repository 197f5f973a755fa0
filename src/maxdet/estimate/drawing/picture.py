"""Drawing a network on Matplotlib axes."""

import networkx as nx
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgba_array
from matplotlib.lines import Line2D
from scipy import sparse

from maxdet.estimate.drawing.groups import Group, Groups, coloured_groups
from maxdet.estimate.drawing.labels import place_labels
from maxdet.estimate.drawing.layout import packed_layout
from maxdet.estimate.network import edge_columns
from maxdet.io.text import escape_label
from maxdet.problem.validation import Names
from maxdet.runtime.jit import Array

_POSITIVE, _NEGATIVE = "#35597a", "#d55e00"
_LONGEST_LABEL = 40
_FONT_SIZES = 5.5, 11.0  # points
_LETTER = 0.66  # a capital's width, as a share of the font's size


def draw_network(
    axes: Axes,
    precision: sparse.csr_array,
    names: Names,
    max_edges: int,
    max_labels: int,
    groups: Groups,
) -> None:
    n = precision.shape[0]
    every = edge_columns(precision, None)
    sources, targets, _, partial = (column[:max_edges] for column in every)
    graph = nx.Graph()
    graph.add_weighted_edges_from(
        zip(sources.tolist(), targets.tolist(), np.abs(partial).tolist(), strict=True)
    )
    coloured = coloured_groups(groups, graph, precision, names)
    layout = packed_layout(graph)
    colours = {node: group.colour for group in coloured for node in group.nodes}
    ranked = sorted(graph, key=lambda node: -graph.degree(node, weight="weight"))
    places = np.reshape([layout[node] for node in ranked], (-1, 2))

    lines = [(layout[i], layout[j]) for i, j in zip(sources, targets, strict=True)]
    axes.add_collection(_edges(lines, partial, widest=min(40 / max(len(graph), 1) ** 0.5, 6)))
    title = f"{len(every[0]):,} edges among {n:,} variables"
    if len(partial) < len(every[0]):
        title = f"The {len(partial):,} strongest of {title}"
    axes.set_title(f"{title}\n")
    axes.set_aspect("equal", adjustable="datalim")
    axes.set_axis_off()
    _legend(axes, coloured)
    if not ranked:
        return
    low, high = places.min(axis=0), places.max(axis=0)
    reach = np.maximum((high - low) / 2 + 0.8, 0.3 * (high - low).max() + 1)
    axes.update_datalim([(low + high) / 2 - reach, (low + high) / 2 + reach])
    axes.margins(0)

    labels = [str(node if names is None else names[node]) for node in ranked[:max_labels]]
    named = _nodes(axes, places, [colours[node] for node in ranked], labels)
    notes = []
    if len(ranked) < n:
        notes.append(f"{len(ranked):,} variables are drawn")
    if named < len(ranked):
        notes.append(f"{named:,} are named")
    axes.set_title(f"{title}\n{', and '.join(notes)}")


def _edges(lines: list[tuple[Array, Array]], partial: Array, widest: float) -> LineCollection:
    """The strongest are drawn last, and so on top."""
    strength = np.abs(partial[::-1]) / np.abs(partial).max(initial=1e-300)
    colours = to_rgba_array([_POSITIVE if x > 0 else _NEGATIVE for x in partial[::-1]])
    colours[:, 3] = 0.2 + 0.7 * np.sqrt(strength)
    return LineCollection(lines[::-1], colors=colours, linewidths=0.3 + widest * strength, zorder=1)


def _nodes(axes: Axes, places: Array, colours: list[str], labels: list[str]) -> int:
    """Sized for the page. Short names go inside their nodes. Return how many are named."""
    axes.figure.figure.draw_without_rendering()  # settles the size of the axes
    unit = np.ptp(axes.transData.transform([(0, 0), (1, 0)])[:, 0]) * 72 / axes.figure.dpi
    letters = max(max(map(len, labels), default=0), 2)
    smallest, largest = _FONT_SIZES
    size = min(0.85 * unit / (_LETTER * letters + 0.3), largest)
    if on_node := bool(labels) and size >= smallest and letters <= 5:
        radius = min(0.45 * unit, size * (_LETTER * letters + 1) / 2)
    else:
        size = float(np.clip(unit / max(3.2, 0.3 * letters), smallest, largest))
        radius = min(max(unit / 5, 2.0), 9.0)
    outline = {"edgecolors": "#444444", "linewidths": min(radius / 12, 0.6)}
    axes.scatter(places[:, 0], places[:, 1], s=(2 * radius) ** 2, c=colours, zorder=2).set(
        **outline
    )
    texts = {k: escape_label(label[:_LONGEST_LABEL]) for k, label in enumerate(labels)}
    return place_labels(axes, places, texts, radius, size, on_node)


def _legend(axes: Axes, groups: list[Group]) -> None:
    keys = [Line2D([], [], color=colour, linewidth=2) for colour in (_POSITIVE, _NEGATIVE)]
    titles = ["positive partial correlation", "negative"]
    for group in groups if len(groups) > 1 else []:
        keys.append(Line2D([], [], color=group.colour, marker="o", markersize=9, linestyle=""))
        titles.append(f"{escape_label(group.title[:_LONGEST_LABEL])} ({len(group.nodes)})")
    columns = 4 if max(map(len, titles)) <= 28 else 3
    legend = axes.legend(
        keys,
        [""] * len(keys),  # Matplotlib may skip a title that begins with an underscore
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        ncols=columns,
        frameon=False,
        fontsize=9,
    )
    for text, title in zip(legend.get_texts(), titles, strict=True):
        text.set_text(title)
