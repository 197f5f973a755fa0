"""How far any matrix is from being the graphical lasso's optimum."""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np
from scipy import sparse

from maxdet.problem.pairs import Pairs, find
from maxdet.screening.screen import Screened
from maxdet.solvers.exact.components import on_pattern, split
from maxdet.solvers.exact.factoring import factored
from maxdet.solvers.exact.inverses.choice import choose_inversion
from maxdet.solvers.exact.inverses.inverse import InverterExhausted
from maxdet.solvers.exact.inverses.push import PushInverter
from maxdet.solvers.exact.iterate import Iterate
from maxdet.solvers.exact.subproblem import Subproblem
from maxdet.solvers.settings import Settings

_ROUNDING = 64 * float(np.finfo(float).eps)


def certify(
    screened: Screened, precision: sparse.csr_array, settings: Settings | None = None
) -> float:
    """An upper bound on the violations of optimality.

    Infinity if the matrix is not shown to be positive definite, or has an edge outside the prior.
    """
    edges = Pairs.of(precision)
    edges = edges.take(edges.values != 0)
    covered = covering(screened, edges)
    if (screened.penalty.has_prior and covered is not screened) or precision.diagonal().min() <= 0:
        return math.inf
    misfit = np.abs(1 - 1 / (precision.diagonal() * screened.covariance.variances))
    settings = settings or Settings()
    kkt = between_components(screened)
    for problem in split(covered, edges, settings.room):
        misfit[problem.variables] = 0.0
        kkt = max(kkt, _bound(problem, precision, settings.inversions))
    return max(kkt, float(misfit.max()) * (1 + _ROUNDING) + _ROUNDING)


def _bound(problem: Subproblem, precision: sparse.csr_array, inversions: list[str]) -> float:
    x = on_pattern(problem, precision)
    if "push" in inversions and choose_inversion(problem, x, inversions) == "push":
        with suppress(InverterExhausted):
            if inverse := PushInverter(problem.model.pattern).invert(x, 1e-9):
                return _kkt(Iterate(problem, problem.model, x, inverse))
    if inversions == ["push"]:
        return math.inf
    own, inverter, model, x = factored(problem, problem.model, x, inversions)
    factor = inverter.invert(x, 0.0)
    return _kkt(Iterate(own, model, x, factor)) if factor else math.inf


def _kkt(point: Iterate) -> float:
    return point.kkt(point.verdict(0.0))


def covering(screened: Screened, edges: Pairs) -> Screened:
    """`screened`, with the covariances of these pairs too."""
    missing = edges.take(find(screened.pairs.keys(), edges.keys()) < 0)
    if not missing.size:
        return screened
    missing = missing.with_values(screened.covariance.entries(missing.rows, missing.columns))
    return replace(screened, pairs=Pairs.join([screened.pairs, missing]).sorted())


def between_components(screened: Screened) -> float:
    """W is zero there, and |C_ij| exceeds alpha by rounding at most: in a tie for `n_edges`."""
    sums = screened.covariance.n_samples or 0
    return _ROUNDING * (1 + math.sqrt(sums) / 8)
