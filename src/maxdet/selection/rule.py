"""What the search over alphas asks of a rule, and what it gets back."""

import math
from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np
from scipy.sparse.csgraph import connected_components

from maxdet.fitting.fit import SMALL_PROBLEM
from maxdet.fitting.rough import Rough
from maxdet.problem.problem import Covariance
from maxdet.runtime.errors import InfeasibleError, TooLargeError

_LARGEST_COMPONENT = 10_000  # variables; past this a fit's time grows with its edges alone
_MOST_INFLATION = 10.0


class Point(NamedTuple):
    """A rule's score of one alpha. `edges` is the mean over its fits, and `work` their sum."""

    alpha: float
    score: float = math.nan
    edges: float = math.nan
    work: float = 0.0
    status: str = "ok"  # or "infeasible", "too_large", "no_refit" or "costly_refit"
    message: str = ""


class Rule(Protocol):
    """In every method the points are solved ones, from the largest alpha down."""

    column: str  # the score's name in the table
    batch: int  # how many alphas are worth evaluating at once

    def evaluate(self, alphas: list[float]) -> list[Point]:
        """A point for each of some falling alphas."""

    def best(self, points: Sequence[Point]) -> Point: ...

    def is_settled(self, points: Sequence[Point]) -> bool:
        """Whether smaller alphas need not be tried."""


def solved_among(points: list[Point]) -> list[Point]:
    return [point for point in points if point.status == "ok"]


def status_of(error: InfeasibleError | TooLargeError) -> str:
    return "infeasible" if isinstance(error, InfeasibleError) else "too_large"


def work_of(rough: Rough) -> float:
    """The sum over the edges of the variables in their component, which a fit's time follows.

    In a large problem it is multiplied by the greatest variance inflation, C_ii X_ii: the better
    a variable is predicted by the others, the more sweeps a solver needs.
    """
    n = len(rough.diagonal)
    if n <= SMALL_PROBLEM:
        return float(n * rough.n_edges)
    component = connected_components(rough.edges.to_graph(n), directed=False)[1]
    sizes = np.minimum(np.bincount(component), _LARGEST_COMPONENT)
    inflation = min((rough.covariance.variances * rough.diagonal).max(), _MOST_INFLATION)
    # Whole tenths, so that rounding in the estimate seldom moves a decision.
    return float(sizes[component[rough.edges.rows]].sum() * max(round(inflation, 1), 1))


def effective_samples(covariance: Covariance, given: int | None = None) -> int | None:
    """N, less one for each covariate and factor that was regressed out. `given` stands for N."""
    count = covariance.n_samples if given is None else given
    return None if count is None else count - covariance.adjustments.n_regressors


def noise_level(covariance: Covariance, n_samples: int) -> float:
    """About the largest covariance of a typical variable with others that it is independent of."""
    spread = math.log(n_samples) + 2 * math.log(covariance.n)
    return float(np.median(covariance.variances)) * math.sqrt(spread / n_samples)


def has_turned(alphas: Sequence[float], losses: Sequence[float], noise: float) -> bool:
    """Whether a loss is at its worst since its least, which was at twice the alpha or more.

    Above the `noise` level that proves nothing: real edges come in shrunken, cost more than they
    gain, and pay only at smaller alphas.
    """
    least = int(np.argmin(losses))
    is_far = alphas[-1] <= min(alphas[least] / 2, noise)
    return is_far and losses[-1] >= max(losses[least:])
