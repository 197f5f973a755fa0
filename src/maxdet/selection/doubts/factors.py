"""How many hidden factors there are, how many edges they carry, and what to do about them."""

import math
from dataclasses import dataclass

import numpy as np

from maxdet.estimate.result import GraphicalLassoResult
from maxdet.problem.pairs import Pairs
from maxdet.problem.problem import Covariance, Problem
from maxdet.runtime.jit import Array
from maxdet.selection.doubts.components import CHANCE_Z, factor_loadings
from maxdet.selection.rule import effective_samples

_ASSUMED_SAMPLES = 500  # behind a covariance that comes without its count
_SAMPLED_EDGES = 2000  # they give a share to about a percent
_MOST = 0.5  # of the edges


@dataclass(frozen=True, eq=False)
class Factors:
    """Principal components that stand for hidden factors."""

    loadings: Array  # each variable's correlation with each

    @property
    def count(self) -> int:
        return int(self.loadings.shape[1])

    @property
    def variance_share(self) -> float:
        return float(np.square(self.loadings).sum(axis=1).mean())


def hidden_factors(covariance: Covariance, n_samples: int | None = None) -> Factors | None:
    """Those that are still in the covariance, after any that were removed."""
    loadings = factor_loadings(covariance.with_ridge(None), _count(covariance, n_samples))
    return None if loadings is None else Factors(loadings)


def note_on_factors(problem: Problem, result: GraphicalLassoResult, n_samples: int | None) -> str:
    """Empty unless factors carry most of the edges, or there are factors and no edges."""
    covariance = problem.covariance
    if (factors := hidden_factors(covariance, n_samples)) is None:
        return ""
    subject = f"{factors.count} hidden factors account"
    if factors.count == 1:
        subject = "A hidden factor accounts"
    found = f"{subject} for {factors.variance_share:.0%} of the variance"
    if result.n_edges:
        carried = _carried_share(problem, result, factors, _count(covariance, n_samples))
        if carried <= _MOST:
            return ""
        found += f" and for about {carried:.0%} of the {result.n_edges:,} edges"
    return (
        f"{found}. Variables that share a factor look linked even if they are not. "
        f"{advice_on(factors, covariance, n_samples)}"
    )


def advice_on(factors: Factors, covariance: Covariance, n_samples: int | None = None) -> str:
    """How to be rid of the factors, and how far that can be trusted."""
    total = covariance.adjustments.n_factors + factors.count
    advice = (
        "If you measured their causes, pass those as covariates=. "
        f"Otherwise n_factors={total} removes the leading principal components"
    )
    if covariance.n_samples is None:
        advice += ". Both need the samples in place of their covariance"
    elif changes := changes_for_regression(covariance):
        advice += f". Both need {changes}"
    if _count(covariance, n_samples) > covariance.n:
        advice += (
            ". With more samples than variables, as here, removing components leaves false edges "
            "of its own, and the more samples, the more of them"
        )
    return (
        f"{advice}. latent_graphical_lasso(rank={factors.count}) fits the factors and the network "
        "together."
    )


def changes_for_regression(covariance: Covariance) -> str:
    """The options without which these samples cannot be adjusted or tested; empty if none."""
    changes = []
    if covariance.missing == "pairwise":
        changes.append('missing="drop"')
    if covariance.correlation in ("spearman", "polychoric"):
        changes.append('correlation="normal_scores"')
    return " and ".join(changes)


def _carried_share(
    problem: Problem, result: GraphicalLassoResult, factors: Factors, n_samples: int
) -> float:
    """Of the edges, those whose correlation given the factors is below alpha or within chance."""
    covariance = problem.covariance
    edges = Pairs.of(result.precision)
    rows, columns, _ = edges.take(slice(None, None, math.ceil(edges.size / _SAMPLED_EDGES)))
    scales = np.sqrt(covariance.plain_variances[rows] * covariance.plain_variances[columns])
    first, second = factors.loadings[rows], factors.loadings[columns]
    left = covariance.entries(rows, columns) / scales - (first * second).sum(axis=1)
    unique = (1 - np.square(first).sum(axis=1)) * (1 - np.square(second).sum(axis=1))
    chance = CHANCE_Z / math.sqrt(n_samples)
    least = np.maximum(problem.penalty.weights(rows, columns) / scales, chance)
    return float(np.mean(left**2 <= least**2 * unique))


def _count(covariance: Covariance, n_samples: int | None) -> int:
    return effective_samples(covariance, n_samples) or _ASSUMED_SAMPLES
