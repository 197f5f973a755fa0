"""Whether hidden factors, and not a sparse network, explain the correlations.

A large eigenvalue does not show it: a hub, a clique or a tight chain has one too. So some variables
serve as probes, and each is predicted in two ways. One has the leading principal components, and
the other as many variables that come nearest to being those components, as hubs would. Both may
add neighbours, at a price. In a sparse network the components gain nothing, since a variable's
neighbours say all that the others know of it. With few samples such a gain is hard to show, so
a slight one is enough if nothing else is clear of the noise, and no variable is a component.

The limits below were set on simulated networks with and without factors, as in the tests.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import linalg

from maxdet.problem.problem import Covariance
from maxdet.runtime.jit import Array
from maxdet.runtime.threads import spans

CHANCE_Z = 2.576  # standard errors, which one correlation in a hundred passes by chance

_FEWEST_VARIABLES = 20  # among fewer, a factor cannot be told from a clique
_FEWEST_SAMPLES = 20
_PROBES = 48
_PANEL = 300  # variables that define the components; a factor that matters shows in any so many
_BLOCK = 4096  # variables whose correlations with the panel are held at once

_MOST_FACTORS = 20
_NOISE_MARGIN = 1.2  # over the largest eigenvalue of independent variables
_LEAST_GAP = 1.2  # the ratio of the last factor's eigenvalue to the next one
_CLEAR_GAP = 3.5  # likewise
_QUIET = 1.7  # times the noise: after the first eigenvalues of a band or a grid, more follow
_NO_HUB = 2.0  # times a component's error, of which hubs had 0.5 to 1.3

# Cliques and wide bands are factors of a few variables. A typical probe must be correlated with
# more than a clique's worth (or half of all), with a share of all, and with some for each factor.
_LARGEST_CLIQUE = 25
_LEAST_REACH = 0.08
_REACH_PER_FACTOR = 8

_WHOLE_POOL = 600  # variables: up to here any of them may be a probe's neighbour
_CANDIDATES = 12  # for each probe's neighbours, among more variables than that
_MOST_NEIGHBOURS = 16
_COLLINEAR = 1e-6  # of a variance: what is left of a variable that adds nothing

# Components must gain this much deviance, and more for each. Many samples could prove a gain that
# is too small to matter, so it must also be a share of the variance that the probe has left.
_LEAST_DEVIANCE = 2.5
_DEVIANCE_PER_FACTOR = 0.35
_LEAST_GAIN = 0.003
_ENOUGH = 2 / 3  # of the best gain: the fewest components that reach it are the factors


def factor_loadings(covariance: Covariance, n_samples: int) -> Array | None:
    """Each variable's correlation with each hidden factor. It takes one pass over the variables."""
    if covariance.n < _FEWEST_VARIABLES or n_samples < _FEWEST_SAMPLES:
        return None
    # The probes stay out of the panel, or the components would predict them by construction.
    order = np.random.default_rng(0).permutation(covariance.n)
    n_probes = min(_PROBES, covariance.n // 4)
    probes = np.sort(order[:n_probes])
    panel = np.sort(order[n_probes:][:_PANEL])
    spectrum = _Spectrum.of(covariance.correlations(panel), n_samples)
    if not spectrum.counts:
        return None
    survey = _survey(covariance, probes, panel, spectrum.weights, n_samples)
    least_reach = max(min(_LARGEST_CLIQUE, covariance.n / 2), _LEAST_REACH * covariance.n)
    counts = [count for count in spectrum.counts if count * _REACH_PER_FACTOR <= survey.reach]
    if not counts or survey.reach < least_reach:
        return None
    if _stands_alone(spectrum, survey.loadings[:, : counts[0]]):
        counts = counts[:1]
        least_gains = np.array([_LEAST_GAIN])
    else:
        deviances = _LEAST_DEVIANCE + _DEVIANCE_PER_FACTOR * np.array(counts)
        least_gains = _LEAST_GAIN + deviances / n_samples
    # A neighbour pays the extended BIC's price for being the best of n.
    plain_price = math.log(n_samples) / n_samples
    price = plain_price + 2 * math.log(covariance.n) / n_samples
    gains = _gains(covariance, probes, survey, counts, price) - least_gains
    if gains.max() <= 0:
        return None
    best = np.argmax(gains >= _ENOUGH * gains.max())
    count = counts[best]
    # A tight, wide band has no clear gap, and components gain there only while neighbours are dear.
    is_confirmed = (
        spectrum.has_gap_after(count)
        or _gains(covariance, probes, survey, [count], plain_price)[0] > least_gains[best]
    )
    return survey.loadings[:, :count] if is_confirmed else None


class _Spectrum(NamedTuple):
    """The leading principal components."""

    values: Array  # falling
    unexplained: Array  # of the variance, by the components before each
    noise: Array  # the largest eigenvalue that so much variance would give by chance
    weights: Array  # which give unit variance to each component that is clear of the noise
    counts: list[int]  # how many of them might be factors, rising

    @classmethod
    def of(cls, correlations: Array, n_samples: int) -> "_Spectrum":
        """A count ends at a gap between eigenvalues or at the noise, not before the widest gap."""
        n = len(correlations)
        most = min(_MOST_FACTORS, n // 5, n_samples // 5)
        values, vectors = linalg.eigh(correlations, subset_by_index=(n - most - 1, n - 1))
        values = np.maximum(values[::-1], _COLLINEAR)
        unexplained = np.maximum(1 - (np.cumsum(values) - values) / n, _COLLINEAR)
        noise = unexplained * (1 + math.sqrt(n / n_samples)) ** 2  # Marchenko and Pastur's edge
        clear = np.flatnonzero((values > np.maximum(_NOISE_MARGIN * noise, 1))[:most])
        if not clear.size:
            return cls(values, unexplained, noise, vectors[:, :0], [])
        gaps = values[clear] / values[clear + 1]
        is_end = (gaps > _LEAST_GAP) & (clear >= clear[gaps.argmax()])
        is_end[-1] = True
        kept = slice(clear[-1] + 1)
        weights = vectors[:, ::-1][:, kept] / np.sqrt(values[kept])
        return cls(values, unexplained, noise, weights, (clear[is_end] + 1).tolist())

    def has_gap_after(self, count: int) -> bool:
        return bool(self.values[count - 1] > _CLEAR_GAP * self.values[count])


def _stands_alone(spectrum: _Spectrum, loadings: Array) -> bool:
    """Whether these components tower over mere noise, and no variables are their hubs.

    A hub differs from its component only by that component's own error.
    """
    count = loadings.shape[1]
    if not spectrum.has_gap_after(count) or spectrum.values[count] > _QUIET * spectrum.noise[count]:
        return False
    own_variances = 1 - np.square(loadings[_likeliest_hubs(loadings)]).sum(axis=1)
    error = spectrum.unexplained[count] / spectrum.values[count - 1]
    return bool(np.median(own_variances) > _NO_HUB * error)


class _Survey(NamedTuple):
    loadings: Array
    candidates: Array  # the variables that are most correlated with some probe
    reach: float  # how many variables a typical probe is correlated with, beyond chance


def _survey(
    covariance: Covariance, probes: Array, panel: Array, weights: Array, n_samples: int
) -> _Survey:
    loadings = np.empty((covariance.n, weights.shape[1]))
    sizes = np.empty((len(probes), covariance.n), np.float32)
    for start, stop in spans(covariance.n, _BLOCK):
        block = covariance.correlations_between(np.append(probes, panel), np.arange(start, stop))
        sizes[:, start:stop] = np.abs(block[: len(probes)])
        loadings[start:stop] = block[len(probes) :].T @ weights
    candidates = [np.argpartition(-own, _CANDIDATES)[:_CANDIDATES].copy() for own in sizes]
    reach = (sizes > CHANCE_Z / math.sqrt(n_samples)).sum(axis=1) - covariance.n / 100
    return _Survey(loadings, np.concatenate(candidates), float(np.median(reach)))


def _gains(
    covariance: Covariance, probes: Array, survey: _Survey, counts: list[int], price: float
) -> Array:
    """How much better each count of components serves a typical probe than as many hubs do."""
    hubs = [_likeliest_hubs(survey.loadings[:, :count]) for count in counts]
    pool = np.arange(covariance.n)
    if covariance.n > _WHOLE_POOL:
        pool = np.unique(np.concatenate([probes, survey.candidates, *hubs]))
    loadings = survey.loadings[pool]
    joint = np.block(
        [[covariance.correlations(pool), loadings], [loadings.T, np.eye(loadings.shape[1])]]
    )
    targets = np.searchsorted(pool, probes)

    def losses(given: Array) -> Array:
        inverse = linalg.pinvh(joint[np.ix_(given, given)], atol=_COLLINEAR)
        left = joint - joint[:, given] @ inverse @ joint[given]
        return _least_losses(left[: len(pool), : len(pool)], targets, price)

    with_hubs = np.array([losses(np.searchsorted(pool, own)) for own in hubs])
    with_components = np.array([losses(len(pool) + np.arange(count)) for count in counts])
    return np.asarray(np.median(with_hubs - with_components, axis=1))


def _likeliest_hubs(loadings: Array) -> Array:
    """For each component, a variable that comes nearest to being it."""
    return np.asarray(linalg.qr(loadings.T, mode="r", pivoting=True)[1][: loadings.shape[1]])


def _least_losses(matrix: Array, targets: Array, price: float) -> Array:
    """For each target, the least log residual variance plus price that forward selection finds."""
    each = np.arange(len(targets))
    # A row for each target, given the neighbours that it has so far.
    variances = np.tile(matrix.diagonal(), (len(targets), 1))
    covariances = matrix[targets]
    factor = np.empty((len(targets), _MOST_NEIGHBOURS, len(matrix)))  # Cholesky's, likewise
    least = np.log(np.maximum(variances[each, targets], _COLLINEAR))
    for step in range(_MOST_NEIGHBOURS):
        usable = np.where(variances > _COLLINEAR, variances, np.inf)
        usable[each, targets] = np.inf
        best = (covariances**2 / usable).argmax(axis=1)
        explained = factor[each, :step, best][:, None] @ factor[:, :step]
        rows = (matrix[best] - explained[:, 0]) / np.sqrt(usable[each, best])[:, None]
        factor[:, step] = rows
        variances -= rows**2
        covariances -= rows[each, targets][:, None] * rows
        losses = np.log(np.maximum(variances[each, targets], _COLLINEAR)) + (step + 1) * price
        if (losses >= least).all():
            break
        least = np.minimum(least, losses)
    return np.asarray(least)
