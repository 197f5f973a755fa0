"""How far any matrix is from being the graphical lasso's optimum."""

import math
from contextlib import suppress

import numpy as np
from scipy import sparse

from maxdet.problem.pairs import Pairs
from maxdet.screening.screen import Screened
from maxdet.solvers.certificate.iterate import Iterate, factored
from maxdet.solvers.exact.driver import HAND_OVERS, Driver
from maxdet.solvers.inverses.chordal import ChordalInverter
from maxdet.solvers.inverses.inverse import Inverter
from maxdet.solvers.inverses.push import PushInverter
from maxdet.solvers.pattern.components import covering, split
from maxdet.solvers.pattern.objective import Point
from maxdet.solvers.pattern.subproblem import Subproblem
from maxdet.solvers.settings import Settings
from maxdet.solvers.stepping import Stalled

_ROUNDING = 64 * float(np.finfo(float).eps)
_ROUNDING_PER_ROOT = _ROUNDING / 8  # of a sum over the samples
_ACCURACY = 1e-9  # of an inverse that truncates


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
        kkt = max(kkt, _bound(problem, problem.point_of(precision), settings))
    return max(kkt, float(misfit.max()) * (1 + _ROUNDING) + _ROUNDING)


def between_components(screened: Screened) -> float:
    """W is zero there, and |C_ij| exceeds alpha by rounding at most: in a tie for `n_edges`."""
    return _ROUNDING + _ROUNDING_PER_ROOT * math.sqrt(screened.covariance.n_samples or 0)


def _bound(problem: Subproblem, point: Point, settings: Settings) -> float:
    def by(point: Point, inverter: Inverter) -> float:
        with suppress(Stalled):
            if inverse := inverter.invert(point.x, _ACCURACY):
                return Iterate(problem, point, inverse).kkt
        return math.inf

    if HAND_OVERS[Driver(problem, settings, point).opening()].inversion == "push":
        kkt = by(point, PushInverter.of(problem, point.objective.pattern))
        if math.isfinite(kkt) or settings.inversion == "push":
            return kkt
    if settings.allows("dense"):
        return by(*factored(problem, point))
    support = point.on_support()
    return by(support, ChordalInverter.of(problem, support.objective.pattern))
