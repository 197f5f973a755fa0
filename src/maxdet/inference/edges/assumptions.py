"""Checking what the tests assume: independent samples with light tails, and a sparse network."""

import math

import numpy as np

from maxdet.inference.edges.vectors import UnitVectors
from maxdet.problem.problem import Covariance
from maxdet.runtime.jit import Array
from maxdet.selection.doubts.factors import advice_on, hidden_factors

_PROBES = 128  # variables whose residuals stand for all
_CLEAR = 4.0  # standard errors
_DECIDING_Z = 4.0  # about where the rule draws its line
_TOLERATED = 1.5  # times the false edges that the level allows
_LEAST_INFLATION = 0.02  # a smaller one changes the deciding p-values by under a sixth
_DOUBTED_SHIFT = 0.15  # standard errors
_NOTED_INFLATION = 1.2
_DOUBTED_INFLATION = 2.0  # a few samples then dominate, and no variance describes the tail

DOUBT_ON_SPARSITY = (
    "The network is not sparse enough for so few samples: many variables have more neighbours "
    "than could be allowed for, so the level is in doubt. Use fewer variables, or a prior."
)


def probes_among(n: int) -> Array:
    return np.sort(np.random.default_rng(0).permutation(n)[:_PROBES])


def _probed(residuals: Array, vectors: UnitVectors) -> Array:
    """Some residuals over the real samples, with unit norms."""
    probed = residuals[probes_among(len(residuals)), : vectors.n_samples].astype(float)
    return np.asarray(probed / np.linalg.norm(probed, axis=1, keepdims=True))


def variance_inflation(residuals: Array, vectors: UnitVectors) -> float:
    """How much more a correlation varies because some samples are extreme in all variables.

    Under normality N Σ r_i² r_j² has the mean 1 + 2 ρ² for two unit residuals, and a standard
    error of 2 / √N. The result is exactly one unless it is clearly more.
    """
    count = vectors.n_samples
    if not count:
        return 1.0
    probed = _probed(residuals, vectors)
    pairs = np.triu_indices(len(probed), 1)
    expected = 1 + 2 * np.mean((probed @ probed.T)[pairs] ** 2) - 2 / count
    np.square(probed, out=probed)
    inflation = float(count * np.mean((probed @ probed.T)[pairs]) / expected)
    noise = 2 / math.sqrt(count * len(pairs[0]))
    return inflation if inflation > 1 + _LEAST_INFLATION + _CLEAR * noise else 1.0


def note_on_inflation(inflation: float, vectors: UnitVectors) -> str:
    if inflation < _NOTED_INFLATION:
        return ""
    count = vectors.degrees_of_freedom + 1
    return (
        f"Some samples are extreme in many variables at once, so the tests count the "
        f"{vectors.n_samples:,} samples as about {count / inflation:,.0f}."
    )


def doubt_on_extremes(vectors: UnitVectors, correlation: str) -> str:
    """It looks at the variables themselves, since regressions absorb extreme samples."""
    if correlation != "pearson" or variance_inflation(vectors.rows, vectors) < _DOUBTED_INFLATION:
        return ""
    return (
        "A few extreme samples dominate the correlations, so the level is in doubt. Leave them "
        'out, or pass correlation="normal_scores".'
    )


def doubt_on_order(residuals: Array, vectors: UnitVectors) -> str:
    """Two series with an autocorrelation of a inflate their correlation's variance by 2 a²."""
    if not vectors.n_samples:
        return ""
    probed = _probed(residuals, vectors)
    count = vectors.n_samples
    lagged = float(np.mean(np.einsum("ij,ij->i", probed[:, 1:], probed[:, :-1])))
    # Taking out the mean and other regressors lowers it, and chance moves it.
    slack = 1 - vectors.degrees_of_freedom / count + _CLEAR / math.sqrt(count * len(probed))
    least = math.sqrt(math.log(_TOLERATED)) / _DECIDING_Z
    if abs(lagged) <= max(least, slack):
        return ""
    return (
        f"Consecutive rows are correlated, by {lagged:.2f} on average, and the tests take them to "
        "be independent: expect more false edges than the level allows. For a time series, test "
        "its changes or the residuals of an autoregression, or keep only every few rows. If the "
        "rows come in groups, pass the group as a covariate."
    )


def doubt_on_tails(residuals: Array, vectors: UnitVectors, correlation: str) -> str:
    """Skewness and kurtosis fatten the tail of a correlation, as Edgeworth's series shows."""
    if not vectors.n_samples:
        return ""
    probed, count = _probed(residuals, vectors), vectors.n_samples
    squares = probed**2
    squared_skewness = count * np.mean(np.einsum("ij,ij->i", squares, probed) ** 2) - 6 / count
    kurtosis = count * np.mean(np.einsum("ij,ij->i", squares, squares)) - 3
    third = max(squared_skewness, 0) / math.sqrt(count) * _DECIDING_Z**3 / 6
    fourth = max(kurtosis, 0) ** 2 / count * _DECIDING_Z**4 / 24
    if np.logaddexp(third, -third) - math.log(2) + fourth <= math.log(_TOLERATED):
        return ""
    advice = 'Pass correlation="normal_scores".'
    if correlation == "normal_scores":
        advice = "Ties, as among rare counts, can do that to normal scores too."
    return (
        f"The residuals are far from normal (their excess kurtosis is {kurtosis:.1f}), so a few "
        f"samples can make an edge: expect more false edges than the level allows. {advice}"
    )


def doubt_on_factors(covariance: Covariance, n_samples: int) -> str:
    if factors := hidden_factors(covariance, n_samples):
        subject = f"{factors.count} hidden factors account"
        if factors.count == 1:
            subject = "A hidden factor accounts"
        return (
            f"{subject} for {factors.variance_share:.0%} of the variance. Variables that share a "
            "factor look linked even if they are not, so the level is in doubt. "
            f"{advice_on(factors, covariance, n_samples)}"
        )
    if covariance.adjustments.n_factors and n_samples > covariance.n:
        return (
            "With more samples than variables, removing principal components can leave false "
            "edges of its own, so the level is in doubt. If you measured the factors' causes, "
            "pass those as covariates= in place of n_factors."
        )
    return ""


def doubt_on_log_ratios(covariance: Covariance, n_samples: int) -> str:
    """Their constraint adds about 1 / n to every correlation, and is only estimated."""
    shift = math.sqrt(n_samples) / covariance.n
    if covariance.adjustments.transform != "clr" or shift <= _DOUBTED_SHIFT:
        return ""
    return (
        "Log-ratios sum to zero, which links every pair a little. With so few variables for so "
        "many samples the tests cannot wholly allow for that, so the level is in doubt: trust "
        "the strongest edges, and keep as many variables as you can."
    )
