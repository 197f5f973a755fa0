"""Samples with hidden factors, and the latent model's conditions by dense algebra."""

import numpy as np
from oracles import dense, random_samples


def with_factors(seed, count, n, rank=2, strength=0.7):
    rng = np.random.default_rng([seed, 1])
    table = random_samples(seed, count, n)
    shared = rng.standard_normal((count, rank)) @ rng.normal(0, strength, (rank, n))
    return table / table.std(axis=0) + shared


def whole_precision(result):
    return result.precision.toarray() - result.loadings @ result.loadings.T


def weights_of(result):
    n = len(result.loadings)
    weights = dense(result.alpha) * np.ones((n, n))
    return weights if result.penalize_diagonal else weights * (1 - np.eye(n))


def latent_objective(result, c):
    x = whole_precision(result)
    penalties = (weights_of(result) * abs(result.precision.toarray())).sum()
    penalties += result.mu * np.square(result.loadings).sum()
    return (c * x).sum() - np.linalg.slogdet(x)[1] + penalties


def latent_violation(result, c, prior=None):
    """The worst of the conditions on S and on L, in the units of `kkt`."""
    s, weights, n = result.precision.toarray(), weights_of(result), len(c)
    variances = c.diagonal() + weights.diagonal()
    scale = np.sqrt(np.outer(variances, variances))
    x = whole_precision(result) * scale
    assert np.array_equal(s, s.T)
    np.linalg.cholesky(x)
    gradient = c - np.linalg.inv(x) * scale
    excess = np.where(s != 0, abs(gradient + weights * np.sign(s)), abs(gradient) - weights) / scale
    if prior is not None:
        allowed = (dense(prior) != 0) | np.eye(n, dtype=bool)
        assert not s[~allowed].any()
        excess = excess[allowed]
    size = np.sqrt(variances + result.mu)
    slack = (result.mu * np.eye(n) - gradient) / np.outer(size, size)
    on_range = slack @ np.linalg.qr(result.loadings * size[:, None])[0]
    misalignment = np.linalg.norm(on_range, 2) if result.rank else 0.0
    return max(excess.max(), -np.linalg.eigvalsh(slack)[0], misalignment)
