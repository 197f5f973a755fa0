"""Generated graphs. Each returns its edges as two arrays, in either direction and with repeats."""

import math

import numpy as np
from scipy.spatial import Delaunay

from maxdet.runtime.jit import Array

Edges = tuple[Array, Array]


def chain(n: int, degree: int, rng: np.random.Generator) -> Edges:
    return np.arange(n - 1), np.arange(1, n)


def grid(n: int, degree: int, rng: np.random.Generator) -> Edges:
    """As square as n allows; the last row may be short."""
    width, nodes = math.isqrt(n - 1) + 1, np.arange(n)
    across = nodes[(nodes % width < width - 1) & (nodes < n - 1)]
    return np.append(across, nodes[:-width]), np.append(across + 1, nodes[width:])


def delaunay(n: int, degree: int, rng: np.random.Generator) -> Edges:
    """The triangulation of random points in a square: planar, with about 3n edges."""
    triangles = Delaunay(rng.random((n, 2))).simplices
    return triangles.ravel(), np.roll(triangles, 1, axis=1).ravel()


def random(n: int, degree: int, rng: np.random.Generator) -> Edges:
    """Erdős-Rényi, with this mean degree."""
    return rng.integers(n, size=n * degree // 2), rng.integers(n, size=n * degree // 2)


def scale_free(n: int, degree: int, rng: np.random.Generator) -> Edges:
    """Barabási-Albert: each node links to ends of earlier edges, and so prefers hubs."""
    links = max(degree // 2, 1)
    ends = [0]
    for node, draws in enumerate(rng.random((n - 1, links)).tolist(), start=1):
        earlier = len(ends)
        for draw in draws:
            ends += [node, ends[int(draw * earlier)]]
    return np.array(ends[1::2]), np.array(ends[2::2])


GENERATORS = {
    "chain": chain,
    "grid": grid,
    "membrane": grid,  # with a precision of its own: see `membrane_precision`
    "delaunay": delaunay,
    "planar": delaunay,
    "random": random,
    "scale_free": scale_free,
}
