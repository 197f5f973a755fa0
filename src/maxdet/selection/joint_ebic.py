"""Choosing the joint model's alpha, its coupling, or both, by the extended BIC.

The penalties are walked downwards along rays, each with its own ratio of coupling to alpha. On a
ray, the *level* is the covariance at which an edge that all the groups share comes in.
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from maxdet.estimate.joint import joint_bic
from maxdet.problem.penalty import Penalty
from maxdet.problem.problem import Problem
from maxdet.runtime.errors import InfeasibleError, TooLargeError
from maxdet.runtime.progress import progress_bar
from maxdet.screening.screen import screen
from maxdet.selection.rule import has_turned, noise_level, status_of
from maxdet.solvers.joint.problem import JointProblem
from maxdet.solvers.joint.proximal import FUSED, GROUP
from maxdet.solvers.joint.solve import solve_jointly
from maxdet.solvers.settings import Settings

_ROUGH_TOL = 1e-4
_STEP = 0.8  # between levels
_STEPS = 21  # down to a hundredth of the first
_FINER = (0.5, 0.25)  # of a step, tried to either side of the best
_PATIENCE = 2  # levels or rays in a row that bring no gain
_SHARES = (0.0, 0.2, 0.4, 0.6, 0.8, 1.0)  # of the level that is the group penalty's coupling
_RATIOS = (0.0, 0.125, 0.25, 0.5, 1.0, 2.0, 4.0, 8.0)  # to alpha, of all of a group's fusing links
_FIRST_RAY = 3

Ray = Callable[[float], tuple[float | None, float]]  # from a level to alpha and the coupling


class Choice(NamedTuple):
    problem: JointProblem
    tried: list[dict[str, Any]]
    notes: list[str]


def choose_penalties(
    problem: JointProblem, settings: Settings, gamma: float, *, alpha: bool, coupling: bool
) -> Choice:
    """Choose those that are flagged. The problem holds the other."""
    shown = settings.options.progress
    with progress_bar(shown, "Choosing the penalties", unit=" fits") as bar:
        search = _Search(problem, settings, gamma, bar.update)
        if alpha and coupling:
            search.both()
        else:
            search.one(search.alpha_ray if alpha else search.coupling_ray)
    return search.choice()


class _Search:
    def __init__(
        self, problem: JointProblem, settings: Settings, gamma: float, advance: Callable[[], object]
    ) -> None:
        self.problem, self.gamma, self.advance = problem, gamma, advance
        options = replace(settings.options, progress=False, checkpoint=None)
        self.settings = replace(settings, tol=max(settings.tol, _ROUGH_TOL), options=options)
        covariances = problem.plain_covariances
        self.counts = np.array(
            [(own.n_samples or 0) - own.adjustments.n_regressors for own in covariances]
        )
        anywhere = Penalty(0.0, allowed=problem.penalty.allowed)
        largest = [screen(Problem(own, anywhere, 0), options).penalty.level for own in covariances]
        self.top = float((problem.weights * largest).max()) or 1.0
        noises = [noise_level(*own) for own in zip(covariances, self.counts, strict=True)]
        self.noise = float((problem.weights * noises).min())
        self.rows: dict[tuple[float | None, float], dict[str, Any]] = {}
        self.errors: list[InfeasibleError | TooLargeError] = []
        self.best_step = 0.0

    def alpha_ray(self, level: float) -> tuple[float | None, float]:
        return level, self.problem.coupling

    def coupling_ray(self, level: float) -> tuple[float | None, float]:
        """With alpha as given. At the first level, groups are all empty or nearly all fused."""
        return None, level * self._coupling_unit

    @property
    def _coupling_unit(self) -> float:
        count = self.problem.n_groups
        if self.problem.kind == GROUP:
            return math.sqrt(count)
        return 1 / (count - 1) if self.problem.kind == FUSED else 1.0

    def _rays(self) -> list[Ray]:
        def ray(alpha: float, coupling: float) -> Ray:
            return lambda level: (alpha * level, coupling * level * self._coupling_unit)

        if self.problem.kind == GROUP:
            return [ray(1 - share, share) for share in _SHARES]
        return [ray(1.0, ratio) for ratio in _RATIOS]

    def one(self, ray: Ray) -> None:
        step = self._descend(ray)
        if ray == self.coupling_ray and not self.errors and self.problem.penalty.least > 0:
            self._score(ray, math.inf)  # no coupling at all
        self._refine(ray, step)

    def both(self) -> None:
        rays = self._rays()
        first = self._descend(rays[_FIRST_RAY])
        found = [(self._score(rays[_FIRST_RAY], first), _FIRST_RAY, first)]
        for side in (range(_FIRST_RAY + 1, len(rays)), range(_FIRST_RAY - 1, -1, -1)):
            step, in_vain = first, 0
            for number in side:
                step = self._search_near(rays[number], step)
                score = self._score(rays[number], step)
                in_vain = 0 if score < min(found)[0] else in_vain + 1
                found.append((score, number, step))
                if in_vain == _PATIENCE:
                    break
        _, number, step = min(found)
        self._refine(rays[number], step)

    def _descend(self, ray: Ray) -> int:
        """From the top until the score has turned. Return the best step."""
        levels: list[float] = []
        scores: list[float] = []
        for step in range(_STEPS + 1):
            levels.append(self.top * _STEP**step)
            scores.append(self._score(ray, step))
            is_rising = scores[-1] > min(scores)  # a strong coupling has a plateau
            if math.isinf(scores[-1]) or (is_rising and has_turned(levels, scores, self.noise)):
                break
        return int(np.argmin(scores))

    def _search_near(self, ray: Ray, best: int) -> int:
        while True:
            near = range(max(best - _PATIENCE, 0), min(best + _PATIENCE, _STEPS) + 1)
            if (better := self._least(ray, [best, *near])) == best:
                return best
            best = int(better)

    def _refine(self, ray: Ray, step: float) -> None:
        self.best_step = step
        for finer in _FINER:
            near = (self.best_step + side * finer for side in (0, -1, 1))
            self.best_step = self._least(ray, (own for own in near if 0 <= own <= _STEPS))
        if self.errors and math.isinf(self._score(ray, step + 1)):
            self.best_step = math.inf

    def _least(self, ray: Ray, steps: Iterable[float]) -> float:
        return min(steps, key=lambda step: self._score(ray, step))

    def _score(self, ray: Ray, step: float) -> float:
        """Infinite for penalties that cannot be solved."""
        penalties = ray(self.top * _STEP**step)
        if penalties not in self.rows:
            self.rows[penalties] = self._fit(self.problem.at(*penalties))
            self.advance()
        row = self.rows[penalties]
        return row["ebic"] if row["status"] == "ok" else math.inf

    def _fit(self, problem: JointProblem) -> dict[str, Any]:
        alpha = problem.penalty.level if problem.penalty.relative is None else math.nan
        row = {"alpha": alpha, "coupling": problem.coupling, "edges": math.nan, "ebic": math.nan}
        try:
            fit = solve_jointly(problem, self.settings)
        except (InfeasibleError, TooLargeError) as error:
            self.errors.append(error.with_traceback(None))
            return row | {"status": status_of(error)}
        losses = fit.traces - fit.logdets
        score = joint_bic(losses, fit.edges.values, self.counts, problem.n, self.gamma)
        status = "not_converged" if fit.failure else "ok"
        return row | {"edges": fit.edges.size, "ebic": score, "status": status}

    def choice(self) -> Choice:
        solved = {key: row for key, row in self.rows.items() if row["status"] == "ok"}
        if not solved and self.errors:
            raise self.errors[0]
        solved = solved or self.rows  # the last fit will warn that it has not converged
        best = min(solved, key=lambda key: solved[key]["ebic"])
        notes = []
        if math.isinf(self.best_step):
            notes.append(f"EBIC may prefer smaller penalties, which failed. {self.errors[-1]}")
        elif any(row["status"] == "not_converged" for row in self.rows.values()):
            notes.append("EBIC passed over penalties whose fits did not converge: raise max_iter.")
        elif self.best_step == _STEPS and best[0] is not None:
            notes.append("EBIC chose the smallest penalties that it tries, and may prefer none.")
        return Choice(self.problem.at(*best), list(self.rows.values()), notes)
