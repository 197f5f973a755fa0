"""Drawing a network on Matplotlib axes, or several to be compared."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import networkx as nx
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure, SubFigure
from matplotlib.lines import Line2D
from scipy import sparse

from maxdet.estimate.drawing.groups import Group, Groups, coloured_groups
from maxdet.estimate.drawing.labels import place_labels
from maxdet.estimate.drawing.layout import packed_layout
from maxdet.estimate.network import edge_columns, partial_network
from maxdet.io.text import escape_label
from maxdet.problem.validation import Names
from maxdet.runtime.jit import Array

_POSITIVE, _NEGATIVE = "#35597a", "#d55e00"
_LONGEST_LABEL = 40
_FONT_SIZES = 5.5, 11.0  # points
_LETTER = 0.66  # a capital's width, as a share of the font's size
_LEGEND_SHAPES = (4, 9), (3, 9), (2, 9), (2, 7), (1, 7), (1, 5.5)  # columns, and points


class _Edges(NamedTuple):
    """Those of one network that are drawn, strongest first."""

    pairs: list[tuple[int, int]]
    partial: Array
    total: int  # drawn or not

    @classmethod
    def of(cls, precision: sparse.csr_array, most: int) -> "_Edges":
        sources, targets, _, partial = edge_columns(precision, None)
        pairs = list(zip(sources[:most].tolist(), targets[:most].tolist(), strict=True))
        return cls(pairs, partial[:most], len(partial))

    def title(self, n: int) -> str:
        title = f"{self.total:,} edges among {n:,} variables"
        if len(self.pairs) < self.total:
            return f"The {len(self.pairs):,} strongest of {title}"
        return title


class _Scene(NamedTuple):
    """What the pictures of several networks share."""

    nodes: list[int]  # the best connected first
    layout: dict[int, Array]
    groups: list[Group]
    strongest: float  # of the partial correlations, which gets the widest line

    @classmethod
    def of(
        cls, networks: list[_Edges], precision: sparse.csr_array, names: Names, groups: Groups
    ) -> "_Scene":
        weights: dict[tuple[int, int], float] = defaultdict(float)
        for edges in networks:
            for pair, partial in zip(edges.pairs, edges.partial.tolist(), strict=True):
                weights[pair] += abs(partial)
        graph = nx.Graph()
        graph.add_weighted_edges_from((*pair, weight) for pair, weight in weights.items())
        coloured = coloured_groups(groups, graph, precision, names)
        nodes = sorted(graph, key=lambda node: -graph.degree(node, weight="weight"))
        strongest = max(np.abs(edges.partial).max(initial=1e-300) for edges in networks)
        return cls(nodes, packed_layout(graph), coloured, strongest)

    @property
    def places(self) -> Array:
        return np.reshape([self.layout[node] for node in self.nodes], (-1, 2))

    @property
    def colours(self) -> list[str]:
        colour_of = {node: group.colour for group in self.groups for node in group.nodes}
        return [colour_of[node] for node in self.nodes]

    def labels(self, names: Names, most: int) -> list[str]:
        return [str(node if names is None else names[node]) for node in self.nodes[:most]]


def draw_network(
    axes: Axes,
    precision: sparse.csr_array,
    names: Names,
    max_edges: int,
    max_labels: int,
    groups: Groups,
) -> None:
    n = precision.shape[0]
    edges = _Edges.of(precision, max_edges)
    scene = _Scene.of([edges], precision, names, groups)
    _draw_edges(axes, edges, scene)
    axes.set_title(f"{edges.title(n)}\n")
    _legend(axes, scene.groups, loc="upper center", bbox_to_anchor=(0.5, 0))
    if not scene.nodes:
        return
    axes.figure.figure.draw_without_rendering()  # settles the size of the axes
    named = _nodes(axes, scene.places, scene.colours, scene.labels(names, max_labels))
    notes = []
    if len(scene.nodes) < n:
        notes.append(f"{len(scene.nodes):,} variables are drawn")
    if named < len(scene.nodes):
        notes.append(f"{named:,} are named")
    axes.set_title(f"{edges.title(n)}\n{', and '.join(notes)}")


def draw_networks(
    panels: Sequence[Axes],
    precisions: Mapping[Any, sparse.csr_array],
    names: Names,
    max_edges: int,
    max_labels: int,
    groups: Groups,
) -> None:
    """Places, colours and the scale of widths are those of all the networks together."""
    networks = [_Edges.of(precision, max_edges) for precision in precisions.values()]
    pooled = _pooled(list(precisions.values()))
    scene = _Scene.of(networks, pooled, names, groups)
    for axes, name, edges in zip(panels, precisions, networks, strict=True):
        _draw_edges(axes, edges, scene)
        title = escape_label(str(name)[:_LONGEST_LABEL])
        axes.set_title(f"{title}\n{edges.title(pooled.shape[0])}")
    figure = panels[0].figure
    _legend(figure, scene.groups, loc="outside lower center")
    if not scene.nodes:
        return
    figure.figure.draw_without_rendering()  # settles the sizes of the axes
    for axes in panels:
        _nodes(axes, scene.places, scene.colours, scene.labels(names, max_labels))


def _pooled(precisions: list[sparse.csr_array]) -> sparse.csr_array:
    """A matrix whose partial correlations are the means of the networks' absolute ones."""
    total = sum(abs(partial_network(precision)) for precision in precisions)
    return sparse.csr_array(sparse.eye_array(precisions[0].shape[0]) - total / len(precisions))


def _draw_edges(axes: Axes, edges: _Edges, scene: _Scene) -> None:
    """The strongest are drawn last, and so on top. The axes are framed about the scene's nodes."""
    partial = edges.partial[::-1]
    lines = [(scene.layout[i], scene.layout[j]) for i, j in edges.pairs[::-1]]
    strength = np.abs(partial) / scene.strongest
    colours = to_rgba_array([_POSITIVE if x > 0 else _NEGATIVE for x in partial])
    colours[:, 3] = 0.2 + 0.7 * np.sqrt(strength)
    widths = 0.3 + min(40 / max(len(scene.nodes), 1) ** 0.5, 6) * strength
    axes.add_collection(LineCollection(lines, colors=colours, linewidths=widths, zorder=1))
    axes.set_aspect("equal", adjustable="datalim")
    axes.set_axis_off()
    if not scene.nodes:
        return
    low, high = scene.places.min(axis=0), scene.places.max(axis=0)
    reach = np.maximum((high - low) / 2 + 0.8, 0.3 * (high - low).max() + 1)
    axes.update_datalim([(low + high) / 2 - reach, (low + high) / 2 + reach])
    axes.margins(0)


def _nodes(axes: Axes, places: Array, colours: list[str], labels: list[str]) -> int:
    """Sized for the page. Short names go inside their nodes. Return how many are named."""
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


def _legend(owner: Axes | Figure | SubFigure, groups: list[Group], **placing: Any) -> None:
    """In as many columns as fit under its owner, so that it stays clear of a neighbour's."""
    keys = [Line2D([], [], color=colour, linewidth=2) for colour in (_POSITIVE, _NEGATIVE)]
    titles = ["positive partial correlation", "negative"]
    for group in groups if len(groups) > 1 else []:
        keys.append(Line2D([], [], color=group.colour, marker="o", markersize=9, linestyle=""))
        titles.append(f"{escape_label(group.title[:_LONGEST_LABEL])} ({len(group.nodes)})")
    blanks = [""] * len(keys)  # Matplotlib may skip a title that begins with an underscore
    for columns, size in _LEGEND_SHAPES:
        legend = owner.legend(keys, blanks, ncols=columns, frameon=False, fontsize=size, **placing)
        for text, title in zip(legend.get_texts(), titles, strict=True):
            text.set_text(title)
        is_last = (columns, size) == _LEGEND_SHAPES[-1]
        if is_last or legend.get_window_extent().width <= _room_under(owner):
            return
        legend.remove()


def _room_under(owner: Axes | Figure | SubFigure) -> float:
    """In pixels. Axes that are alone in their row have the figure's whole width."""
    place = owner.get_subplotspec() if isinstance(owner, Axes) else None
    is_alone = place is not None and len(place.colspan) == place.get_gridspec().ncols
    return float((owner.figure if is_alone else owner).bbox.width)
