"""Inputs for the tests, and their right answers by dense algebra."""

from pathlib import Path

import numpy as np
import pandas as pd
from hypothesis import strategies as st
from scipy import sparse

ROOT = Path(__file__).parents[1]
seeds = st.integers(0, 2**32 - 1)


def random_graph(rng, n, degree):
    upper = np.triu(rng.random((n, n)) < degree / max(n - 1, 1), 1)
    return upper | upper.T


def random_precision(rng, graph, dominance=1.0):
    values = np.triu(rng.uniform(-1, 1, graph.shape), 1) * graph
    values += values.T
    return values + np.diag(dominance + np.abs(values).sum(axis=1))


def random_samples(seed, count, n, degree=3):
    rng = np.random.default_rng(seed)
    factor = np.linalg.cholesky(random_precision(rng, random_graph(rng, n, degree), 0.5))
    return rng.standard_normal((count, n)) @ np.linalg.inv(factor)


def cycle(n, value):
    ring = np.roll(np.eye(n), 1, axis=1)
    return np.eye(n) + value * (ring + ring.T)


def covariance(samples, standardize=False):
    centred = np.asarray(samples, float) - np.asarray(samples[0], float)
    centred -= centred.mean(axis=0)
    if standardize:
        centred /= centred.std(axis=0)
    return centred.T @ centred / len(centred)


def soft_threshold(c, alpha):
    kept = np.sign(c) * np.maximum(np.abs(c) - alpha, 0)
    np.fill_diagonal(kept, c.diagonal())
    return kept


def dense(matrix):
    return matrix.toarray() if sparse.issparse(matrix) else np.asarray(matrix)


def violation(precision, c, alpha, prior=None):
    """The largest violation of the graphical lasso's optimality conditions."""
    x, scale = dense(precision), np.sqrt(np.outer(c.diagonal(), c.diagonal()))
    assert np.array_equal(x, x.T)
    np.linalg.cholesky(x * scale)
    gradient = c / scale - np.linalg.inv(x * scale)
    weights = alpha * (1 - np.eye(len(c))) / scale
    excess = np.where(x != 0, np.abs(gradient + weights * np.sign(x)), np.abs(gradient) - weights)
    if prior is not None:
        allowed = (dense(prior) != 0) | np.eye(len(c), dtype=bool)
        assert not x[~allowed].any()
        excess = excess[allowed]
    return excess.max()


def objective(precision, c, alpha):
    x = dense(precision)
    penalty = (alpha * np.abs(x - np.diag(x.diagonal()))).sum()
    return (c * x).sum() - np.linalg.slogdet(x)[1] + penalty


def public_data(shared, name, transform="none"):
    table = pd.read_csv(shared / "data" / f"{name}.csv.gz")
    if transform == "none":
        return table
    return np.log(table) if transform == "log" else np.log(table).diff().iloc[1:]
