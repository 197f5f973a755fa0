"""The joint model by dense algebra and general solvers."""

import itertools

import numpy as np
from scipy import optimize

KINDS = ("group", "fused", "sequential")


def links_of(kind, count):
    if kind == "group":
        return []
    pairs = itertools.combinations if kind == "fused" else lambda own, _: itertools.pairwise(own)
    return list(pairs(range(count), 2))


def penalty_of(x, alpha, coupling, kind):
    """Of one pair's entries."""
    coupled = np.linalg.norm(x) if kind == "group" else 0.0
    coupled += sum(abs(x[k] - x[other]) for k, other in links_of(kind, len(x)))
    return alpha * np.abs(x).sum() + coupling * coupled


def least_subgradient(x, gradient, sizes, alpha, coupling, kind):
    """The shortest of (gradient + ∂P(x)) / sizes, by bounded least squares."""
    identity = np.eye(len(x))
    terms = [alpha * row for row in identity]
    terms += [coupling * (identity[k] - identity[other]) for k, other in links_of(kind, len(x))]
    if kind == "group" and not x.any():
        return _beyond_the_ball(gradient - np.clip(gradient, -alpha, alpha), sizes, coupling)
    if kind == "group":
        gradient = gradient + coupling * x / np.linalg.norm(x)
    is_free = [term.any() and np.sign(term) @ x == 0 for term in terms]
    for term, free in zip(terms, is_free, strict=True):
        gradient = gradient + (0 if free else np.sign(np.sign(term) @ x) * term)
    if not any(is_free):
        return gradient / sizes
    matrix = np.array(terms)[is_free].T / sizes[:, None]
    found = optimize.lsq_linear(matrix, -gradient / sizes, (-1, 1), "bvls", tol=1e-15)
    return matrix @ found.x + gradient / sizes


def _beyond_the_ball(point, sizes, radius):
    if np.linalg.norm(point) <= radius or not radius:
        return np.zeros(len(point)) if radius else point / sizes

    def nearest(multiplier):
        return point / (1 + multiplier * sizes**2)

    multiplier = optimize.brentq(lambda m: np.linalg.norm(nearest(m)) - radius, 0, 1e12, xtol=1e-15)
    return (point - nearest(multiplier)) / sizes


def judged(result, covariances, prior=None):
    """The residual over all allowed pairs, and the objective."""
    x = np.array([own.toarray() for own in result.precisions.values()])
    c = np.array(covariances)
    n = c.shape[1]
    counts = np.array(list(result.n_samples.values()))
    weights = counts / counts.sum() if result.weights == "samples" else np.ones(len(c))
    alphas = np.broadcast_to(result.alpha, (n, n))
    if result.data_options["penalize_diagonal"]:
        c = c + np.diag(alphas.diagonal()) / weights[:, None, None]
    assert np.linalg.eigvalsh(x).min() > 0 and (x == x.transpose(0, 2, 1)).all()
    gradients = weights[:, None, None] * (c - np.linalg.inv(x))
    deviations = np.sqrt(np.einsum("kii->ki", c))
    sizes = weights[:, None, None] * deviations[:, :, None] * deviations[:, None]
    worst = np.abs(np.einsum("kii->ki", gradients / sizes)).max()
    objective = weights @ (np.einsum("kij,kij->k", c, x) - np.linalg.slogdet(x)[1])
    for i, j in itertools.combinations(range(n), 2):
        own = slice(None), i, j
        model = alphas[i, j], result.coupling, result.penalty
        if prior is not None and not prior[i, j]:
            assert not x[own].any()
        elif x[own].any() or np.abs(gradients[own]).max() > alphas[i, j]:
            objective += 2 * penalty_of(x[own], *model)
            least = least_subgradient(x[own], gradients[own], sizes[own], *model)
            worst = max(worst, np.abs(least).max())
    return worst, objective


def grouped_samples(seed, sizes, n, factor=0.5):
    """The samples and their labels. Neighbours are correlated, and scales differ by group."""
    rng = np.random.default_rng(seed)
    tables = []
    for size in sizes:
        own = rng.standard_normal((size, n))
        own += rng.uniform(0, 0.8, n) * np.roll(own, 1, axis=1)
        own += factor * rng.standard_normal((size, 1))
        tables.append(own * rng.uniform(0.5, 1.5, n) / (1 + factor) + rng.normal())
    return np.concatenate(tables), np.repeat(np.arange(len(sizes)), sizes)
