"""Places for the nodes. The unit of length is the least distance between two of them."""

import math

import networkx as nx
import numpy as np
from scipy import linalg, ndimage
from scipy.sparse.csgraph import shortest_path
from scipy.spatial import KDTree, distance

from maxdet.runtime.jit import Array

_EXACT_LAYOUT = 1500  # nodes; every distance among them is held
_ROUNDS = 300
_CELLS = 2  # per unit of length, on the grid that components are packed on


def packed_layout(graph: nx.Graph) -> dict[int, Array]:
    """Each component is laid out alone, and put as near to the middle as it fits, largest first."""
    components = sorted(map(sorted, nx.connected_components(graph)), key=len, reverse=True)
    places: dict[int, Array] = {}
    taken = np.zeros((1, 1), bool)
    for nodes in components:
        part = nx.convert_node_labels_to_integers(graph.subgraph(nodes), ordering="sorted")
        own = _component(part)
        own += 1.5 - own.min(axis=0)
        footprint = _footprint(own, np.array(part.edges))
        while (corner := _free_corner(taken, footprint)) is None:
            taken = np.pad(taken, 1 + len(taken) // 20)
        (left, bottom), (width, height) = corner, footprint.shape
        taken[left : left + width, bottom : bottom + height] |= footprint
        own += (corner - len(taken) // 2) / _CELLS
        places |= dict(zip(nodes, own, strict=True))
    return places


def _component(graph: nx.Graph) -> Array:
    """Strong edges are short. The longest direction runs across the page."""
    if (n := len(graph)) == 2:
        return np.array([[0.0, 0.0], [1.4, 0.0]])
    if n <= _EXACT_LAYOUT:
        lengths = nx.to_scipy_sparse_array(graph, range(n))
        # Where most pairs are joined, only the strengths can set the groups apart.
        power = 1.0 if nx.density(graph) > 0.5 else 0.5
        lengths.data = (lengths.data / lengths.data.max() + 0.02) ** -power
        places = _least_stress(shortest_path(lengths.toarray(), directed=False))
    else:
        found = nx.spring_layout(graph, seed=0)
        places = np.array([found[node] for node in range(n)])
    places -= places.mean(axis=0)
    places = places @ np.linalg.svd(places, full_matrices=False)[2].T
    return _spread(places * 0.62 * math.sqrt(n / np.square(places).sum(axis=1).mean()))


def _least_stress(wanted: Array) -> Array:
    """Places at about these distances: classical scaling, then stress majorisation.

    NetworkX's Kamada-Kawai has the same aim, but is too slow for a thousand nodes.
    """
    n = len(wanted)
    squares = np.square(wanted)
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1)[:, None] + squares.mean()
    values, vectors = linalg.eigh(-centred / 2, subset_by_index=(n - 2, n - 1))
    # Twins come to one spot, from which nothing but noise would part them.
    places = vectors * np.sqrt(np.abs(values)) + np.random.default_rng(0).normal(0, 0.1, (n, 2))
    weights = np.divide(1, squares, out=np.zeros((n, n)), where=squares > 0)
    laplacian = linalg.cho_factor(np.diag(weights.sum(axis=1)) - weights + 1 / n)
    weights *= wanted
    for _ in range(min(_ROUNDS, 50_000 // n)):
        pulls = weights / np.maximum(distance.cdist(places, places), 1e-9)
        forces = pulls.sum(axis=1)[:, None] * places - pulls @ places
        places = linalg.cho_solve(laplacian, forces, check_finite=False)
    return np.asarray(places)


def _spread(places: Array) -> Array:
    """Push apart the nodes that are closer than the unit."""
    for _ in range(_ROUNDS):
        if not len(close := KDTree(places).query_pairs(0.98, output_type="ndarray")):
            break
        apart = places[close[:, 0]] - places[close[:, 1]]
        gap = np.maximum(np.linalg.norm(apart, axis=1, keepdims=True), 1e-9)
        push = 0.4 * (1 - gap) * apart / gap
        np.add.at(places, close[:, 0], push)
        np.add.at(places, close[:, 1], -push)
    return places


def _footprint(places: Array, edges: Array) -> Array:
    """The cells that a component covers, with a margin."""
    shape = np.ceil((places.max(axis=0) + 1.5) * _CELLS).astype(int)
    along = np.linspace(places[edges[:, 0]], places[edges[:, 1]], shape.max()).reshape(-1, 2)
    covered = np.zeros(shape, bool)
    covered[tuple((along * _CELLS).astype(int).T)] = True
    return np.asarray(ndimage.binary_fill_holes(ndimage.binary_dilation(covered, iterations=2)))


def _free_corner(taken: Array, footprint: Array) -> Array | None:
    room = np.subtract(taken.shape, footprint.shape) + 1
    if room.min() < 1:
        return None
    spectrum = np.fft.rfft2(taken) * np.fft.rfft2(footprint, taken.shape).conj()
    overlaps = np.fft.irfft2(spectrum, taken.shape)[: room[0], : room[1]]
    if not len(free := np.argwhere(overlaps < 0.5)):
        return None
    # The high power fills a square, as the page is, and not a disc.
    return np.asarray(free[((free - (room - 1) / 2) ** 6).sum(axis=1).argmin()])
