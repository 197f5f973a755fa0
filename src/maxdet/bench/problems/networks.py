"""Small networks of many kinds, as dense precisions, for studies that need a known truth."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import linalg

from maxdet.bench.problems import generators
from maxdet.runtime.jit import Array

Generator = np.random.Generator
_LEAST_EIGENVALUE = 0.2  # of a precision with a unit diagonal


def _banded(first_row: list[float], n: int, rng: Generator) -> Array:
    return np.asarray(linalg.toeplitz(np.append(first_row, np.zeros(n))[:n]))


def _autoregression(correlation: float, n: int, rng: Generator) -> Array:
    precision = _banded([1 + correlation**2, -correlation], n, rng)
    precision[0, 0] = precision[-1, -1] = 1
    return precision


def _weighted(graph: Array, rng: Generator, signs: tuple[int, ...] = (-1, 1)) -> Array:
    """Partial correlations on these edges, as large as the least eigenvalue allows."""
    weights = np.triu(graph | graph.T, 1) * rng.uniform(0.5, 1, graph.shape)
    weights *= rng.choice(signs, graph.shape)
    weights += weights.T
    largest = np.linalg.eigvalsh(weights)[-1]
    return np.asarray(np.eye(len(graph)) - weights * (1 - _LEAST_EIGENVALUE) / largest)


def _generated(name: str, degree: int, n: int, rng: Generator) -> Array:
    graph = np.zeros((n, n), bool)
    graph[generators.GENERATORS[name](n, degree, rng)] = True
    return _weighted(graph, rng)


def _hubs(size: int, n: int, rng: Generator) -> Array:
    graph, nodes = np.zeros((n, n), bool), np.arange(n)
    graph[nodes, nodes - nodes % size] = True
    return _weighted(graph, rng)


def _blocks(size: int, density: float, signs: tuple[int, ...], n: int, rng: Generator) -> Array:
    block = np.arange(n) // size
    drawn = np.triu(rng.random((n, n)) < density)
    return _weighted((block[:, None] == block) & drawn, rng, signs)


def _long_band(width: int, n: int, rng: Generator) -> Array:
    return _weighted(_banded([1] * (width + 1), n, rng) > 0, rng, (1,))


def _tree(n: int, rng: Generator) -> Array:
    """Each variable is its parent's value plus noise, and correlated with it by 0.7 to 0.9."""
    children, correlations = np.arange(1, n), rng.uniform(0.7, 0.9, n - 1)
    innovations = np.eye(n)
    innovations[children, rng.integers(children)] = -correlations
    innovations[1:] /= np.sqrt(1 - correlations**2)[:, None]
    return np.asarray(innovations.T @ innovations)


def _membrane(n: int, rng: Generator) -> Array:
    """A grid whose precision is nearly singular, so that correlations reach far."""
    graph = np.zeros((n, n))
    graph[generators.grid(n, 0, rng)] = 1
    graph += graph.T
    return np.diag(graph.sum(axis=1) + 0.05) - graph


NETWORKS: dict[str, Callable[[int, Generator], Array]] = {
    "band": partial(_banded, [1, 0.6, 0.3]),
    "hubs": partial(_hubs, 20),
    "random": partial(_generated, "random", 4),
    "scale-free": partial(_generated, "scale_free", 2),
    "grid": partial(_generated, "grid", 4),
    "cliques": partial(_blocks, 6, 1.0, (-1, 1)),
    "no graph": partial(_banded, [1]),
    "strong chain": partial(_autoregression, 0.9),
    "strong tree": _tree,
    "membrane": _membrane,
    "large hubs": partial(_hubs, 100),
    "long band": partial(_long_band, 8),
    "dense blocks": partial(_blocks, 20, 0.5, (1,)),
}


def draw_samples(precision: Array, count: int, rng: Generator) -> Array:
    """Gaussian samples whose variables have standard deviations over four orders of magnitude."""
    noise = rng.standard_normal((len(precision), count))
    samples = linalg.solve_triangular(linalg.cholesky(precision), noise).T
    return np.asarray(samples * 10 ** rng.uniform(-2, 2, len(precision)))
