"""A clique tree cut into narrow panels, with the links along which its kernels pass data.

The separator of a panel falls into runs, each inside one later panel. A *link* is one such run: it
joins the separator from that run onward (the rows R) and the run itself (the columns C) to the
block of that later panel, which holds M_RC.
"""

from typing import NamedTuple

import numpy as np

from maxdet.chordal.tree import CliqueTree, column_start, extent, separator
from maxdet.runtime.jit import Array, kernel

WIDTH = 160  # wide enough for BLAS's full speed, and narrow enough to keep every thread busy


class Links(NamedTuple):
    """Sorted by the earlier panel."""

    starts: Array  # of each panel's links
    earlier: Array
    later: Array
    first: Array  # where the run begins in the separator
    lengths: Array
    row_starts: Array
    rows: Array  # where each of R lies in the later panel's block
    incoming_starts: Array
    incoming: Array  # the links again, sorted by the later panel
    schedule: Array  # the panels, deepest first, so that neighbours seldom wait for each other


def cut_into_panels(tree: CliqueTree) -> CliqueTree:
    sizes, separator_sizes = np.diff(tree.first), np.diff(tree.separator_start)
    if sizes.max() <= WIDTH:
        return tree
    pieces = -(-sizes // WIDTH)
    clique = np.repeat(np.arange(len(sizes)), pieces)
    rank = np.arange(len(clique)) - np.repeat(np.cumsum(pieces) - pieces, pieces)
    first = tree.first[clique] + sizes[clique] * rank // pieces[clique]
    stops = np.append(first[1:], tree.first[-1])
    later = tree.first[clique + 1] - stops + separator_sizes[clique]
    separators = _separators(tree, clique, stops, later.sum())
    return CliqueTree.of(stops - first, later, tree.place, separators)


def moved_to_panels(tree: CliqueTree, panels: CliqueTree, positions: Array) -> Array:
    """Where some entries of a tree's lower triangle lie once it has been cut."""
    return positions if panels is tree else _moved(tree, panels, positions)


@kernel
def _moved(tree: CliqueTree, panels: CliqueTree, positions: Array) -> Array:
    moved, clique = np.empty(len(positions), np.int64), 0
    for k, position in enumerate(positions):
        if not tree.block_start[clique] <= position < tree.block_start[clique + 1]:
            clique = np.searchsorted(tree.block_start, position, side="right") - 1
        column, row = divmod(position - tree.block_start[clique], extent(tree, clique)[1])
        node = tree.first[clique] + column
        cut_off = panels.first[panels.owner[node]] - tree.first[clique]
        moved[k] = column_start(panels, node) + row - cut_off
    return moved


@kernel
def _separators(tree: CliqueTree, cliques: Array, stops: Array, total: int) -> Array:
    separators, filled = np.empty(total, np.int64), 0
    for panel, clique in enumerate(cliques):
        for node in range(stops[panel], tree.first[clique + 1]):
            separators[filled] = node
            filled += 1
        for node in separator(tree, clique):
            separators[filled] = node
            filled += 1
    return separators


def links_of(tree: CliqueTree) -> Links:
    owners = tree.owner[tree.separators]
    panels = np.arange(len(tree.first))
    is_first = np.diff(owners, prepend=-1) != 0
    is_first[tree.separator_start[tree.separator_start < len(owners)]] = True
    places = np.flatnonzero(is_first)
    earlier = np.searchsorted(tree.separator_start, places, side="right") - 1
    later, count = owners[places], np.diff(places, append=len(owners))
    row_starts = np.append(0, np.cumsum(tree.separator_start[earlier + 1] - places))
    incoming = np.argsort(later, kind="stable")
    first, starts = places - tree.separator_start[earlier], np.searchsorted(earlier, panels)
    incoming_starts = np.searchsorted(later[incoming], panels)
    rows = np.empty(row_starts[-1], np.uint32)
    schedule = np.argsort(-_depths(starts, later), kind="stable")
    links = Links(
        starts, earlier, later, first, count, row_starts, rows, incoming_starts, incoming, schedule
    )
    _fill_rows(tree, links)
    return links


@kernel
def _depths(starts: Array, later: Array) -> Array:
    depths = np.full(len(starts) - 1, 0)
    for panel in range(len(depths) - 1, -1, -1):
        if starts[panel] < starts[panel + 1]:
            depths[panel] = depths[later[starts[panel]]] + 1
    return depths


@kernel
def _fill_rows(tree: CliqueTree, links: Links) -> None:
    row_of = np.empty(len(tree.owner), np.uint32)
    for panel in range(len(tree.first) - 1):
        first, size = tree.first[panel], tree.first[panel + 1] - tree.first[panel]
        for k in range(size):
            row_of[first + k] = k
        for k, node in enumerate(separator(tree, panel)):
            row_of[node] = size + k
        for link in links.incoming[links.incoming_starts[panel] : links.incoming_starts[panel + 1]]:
            source = np.uint64(tree.separator_start[links.earlier[link]] + links.first[link])
            target = np.uint64(links.row_starts[link])
            for k in range(np.uint64(links.row_starts[link + 1]) - target):
                links.rows[target + k] = row_of[np.uint64(tree.separators[source + k])]
