"""Solving at a given mu, or finding the mu that gives a rank.

The rank of L is the number of eigenvalues of C - S⁻¹ above mu. Any mu between two of them gives the
same rank, and the smallest shrinks the factors least. The eigenvalues move with S, so the search
solves, aims a little above the first one that it does not want, and solves again.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from maxdet.solvers.arrays import Doubles
from maxdet.solvers.latent.eigenpairs import SPARE, leading_directions
from maxdet.solvers.latent.model import Model
from maxdet.solvers.latent.solve import Report, Solution, solve_latent

_ABOVE = 1.1  # times the first eigenvalue that is left out
_CLOSE = 1.15  # times the aim: a mu that gives the rank is then good enough
_TIED = 1.001  # a narrower range of mu is taken to be empty
_CLEAR = 1.02  # of a tie, so that the last digits of a solve cannot cross it
_LEAST_MU = 1e-3  # of the smallest variance
_MOST_SOLVES = 30
_KRYLOV_BLOCKS = 6


class Fits:
    """Solves that each start from the last. With a `rank`, mu is theirs to find."""

    def __init__(self, model: Model, rank: int | None, report: Report) -> None:
        self.model, self.rank, self.report = model, rank, report
        self.latest: Solution | None = None
        self.stages: list[dict[str, Any]] = []
        self.least_mu = _LEAST_MU * float(model.problem.covariance.plain_variances.min())
        if rank is not None:
            self.model = replace(model, mu=self._aim(rank))

    def at(self, alpha: float, rough_tol: float) -> Solution:
        self.model = self.model.at(alpha)
        return self.solved(rough_tol, certify=False)

    def resume_from(self, solution: Solution) -> None:
        self.latest, self.model = solution, solution.model

    def certified(self, rough_tol: float) -> Solution:
        tol = self.model.settings.tol
        if self.rank is None:
            return self._solve(self.model.mu, tol, certify=True)
        rough = self.solved(max(rough_tol, tol), certify=False)
        solution = self._solve(rough.model.mu, tol, certify=True)
        if rough.here.pairs.rank == self.rank != solution.here.pairs.rank:
            return self.solved(tol, certify=True)
        return solution

    def solved(self, tol: float, certify: bool) -> Solution:
        """If no mu gives the rank, the solution has the next lower one."""
        mu = self.model.mu
        if self.rank is None:
            return self._solve(mu, tol, certify)
        low, high = 0.0, math.inf  # too many factors at one, and not too many at the other
        fallback = mu
        for _ in range(_MOST_SOLVES):
            solution = self._solve(mu, tol, certify)
            found, aim = solution.here.pairs.rank, self._aim(self.rank)
            if solution.failure or (found == self.rank and mu <= _CLOSE * max(aim, low)):
                return solution
            if found > self.rank:
                low = mu
            else:
                high = mu
                fallback = mu if found == self.rank else _CLEAR * mu
            if high <= _TIED * max(low, self.least_mu):
                break
            mu = aim if _TIED * low < aim < high / _TIED else self._between(low, high)
        return self._solve(fallback, tol, certify)

    def _between(self, low: float, high: float) -> float:
        if math.isinf(high):
            return _CLOSE * low
        return math.sqrt(low * high) if low else max(high / _CLOSE, self.least_mu)

    def _solve(self, mu: float, tol: float, certify: bool) -> Solution:
        self.model = replace(self.model, mu=mu)
        self.latest = solve_latent(self.model, tol, self.latest, self.report, certify)
        self.stages += self.latest.stages
        return self.latest

    def _aim(self, rank: int) -> float:
        levels = np.append(np.inf, np.maximum(self._levels(rank + 1), 0.0))
        last, following = levels[rank], levels[rank + 1]
        return max(float(min(_ABOVE * following, (last + following) / 2)), self.least_mu)

    def _levels(self, count: int) -> Doubles:
        """The largest eigenvalues of C - S⁻¹ in the user's units, roughly; at first, those of C."""
        correlation, latest = self.model.correlation, self.latest
        scale = correlation.scale

        def times(vectors: Doubles) -> Doubles:
            scaled = vectors / scale
            product = correlation.times(scaled)
            if latest:
                product -= latest.here.operator.solve(scaled)
            return product / scale

        block = leading_directions(correlation, count + SPARE, np.empty((0, len(scale))))
        basis, products = np.empty((2, 0, len(scale)))
        for _ in range(_KRYLOV_BLOCKS):
            extended = np.linalg.qr(np.vstack([basis, block]).T)[0].T[len(basis) :]
            if not len(extended):
                break
            block = times(extended)
            basis, products = np.vstack([basis, extended]), np.vstack([products, block])
        return np.asarray(np.linalg.eigvalsh(basis @ products.T)[::-1][:count], np.float64)
