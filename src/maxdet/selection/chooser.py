"""A rule with its options, which chooses alpha for all the samples or anew for some of them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from maxdet.fitting.grid import check_grid, check_ratio, grid_range
from maxdet.fitting.rough import Rough, SmallPath
from maxdet.problem import validation
from maxdet.problem.problem import Problem
from maxdet.runtime.errors import InputError
from maxdet.runtime.jit import Array
from maxdet.screening.options import Options
from maxdet.selection.cross_validation import CrossValidation, consecutive_folds
from maxdet.selection.ebic import Ebic
from maxdet.selection.ladder import STEPS, Ladder
from maxdet.selection.resampling.resample import Resample, Source
from maxdet.selection.rule import Rule
from maxdet.selection.search import Grid, Plan, Search, search_for
from maxdet.selection.stars import Stars, draw_subsamples

TITLES = {"ebic": "EBIC", "cv": "Cross-validation", "stars": "StARS"}


@dataclass(frozen=True)
class Chooser:
    """The arguments of `select_alpha` that are not about the data: checked, and as plain values."""

    by: str = "ebic"
    alphas: int | Sequence[float] | Array | None = None
    n_subsamples: int = 20
    seed: int = 0
    gamma: float = 0.5
    refit: bool = False
    threshold: float = 0.1
    effort: float = 1.0

    def __post_init__(self) -> None:
        vars(self).update(
            by=validation.check_choice(self.by, "by", list(TITLES)),
            alphas=_checked_alphas(self.alphas),
            seed=validation.check_count(self.seed, "seed"),
            gamma=validation.check_number(self.gamma, "gamma"),
            refit=bool(self.refit),
            threshold=validation.check_number(self.threshold, "threshold", positive=True),
            effort=validation.check_number(self.effort, "effort", positive=True),
        )
        if self.threshold >= 1:
            raise InputError(f"threshold must be below 1, not {self.threshold}.")
        if self.refit and self.by != "ebic":
            raise InputError('refit=True applies to by="ebic" only.')

    @property
    def title(self) -> str:
        return TITLES[self.by]

    def unless_given(self, alpha: float | None) -> "float | Chooser":
        """The alpha of every fit, checked; or this, if each is to choose its own."""
        if alpha is None:
            return self
        if self.alphas != STEPS or isinstance(self, SpacedChooser):
            raise InputError("Give either alpha or the alphas to choose it from, and not both.")
        return validation.check_number(alpha, "alpha")

    def plan(self, problem: Problem, options: Options) -> Plan:
        if isinstance(self.alphas, int):
            return Ladder.of(problem, self.alphas, self.effort, options)
        assert isinstance(self.alphas, list)
        return Grid(self.alphas)

    def resamples(self, n_samples: int) -> list[Resample]:
        """Those of cross-validation or StARS, unless the user has given others."""
        if self.by == "cv":
            return consecutive_folds(n_samples)
        return draw_subsamples(n_samples, self.n_subsamples, self.seed)

    def resampling_rule(
        self,
        source: Source,
        problem: Problem,
        resamples: Sequence[Resample],
        advance: Callable[[int], object],
    ) -> Rule:
        if self.by == "cv":
            return CrossValidation(source, resamples, problem.covariance, advance)
        return Stars(source, resamples, self.threshold, advance)

    def estimate(self, source: Source, rows: Array) -> Rough:
        """The fit of these rows, as if there were no others, at the alpha that they choose."""
        return self.choose(source, rows)[1]

    def choose(self, source: Source, rows: Array) -> tuple[Search, Rough]:
        """The search among these rows alone, and their fit at its best alpha."""
        problem = source.formed_problem(rows)
        plan = self.plan(problem, source.settings.options)
        path = SmallPath(problem, source.settings, plan.likely_least)
        rule: Rule
        if self.by == "ebic":
            rule = Ebic(path, self.gamma, self.refit_effort, _unheard)
        else:
            resamples = [own.within(rows) for own in self.resamples(len(rows))]
            rule = self.resampling_rule(source, problem, resamples, _unheard)
        search = search_for(rule, plan)
        if not path.small:  # the others are slow to go back up from their densest estimate
            path = SmallPath(problem, source.settings)
        return search, path.at(search.best.alpha)

    @property
    def refit_effort(self) -> float | None:
        return self.effort if self.refit else None


@dataclass(frozen=True)
class SpacedChooser(Chooser):
    """It tries a count of `alphas`, from each problem's own first edge down to a share of it."""

    min_ratio: float = 0.01

    def __post_init__(self) -> None:
        super().__post_init__()
        if not isinstance(self.alphas, int):
            raise InputError("min_ratio goes with a count of alphas, and not with a list of them.")
        vars(self).update(min_ratio=check_ratio(self.min_ratio))

    def plan(self, problem: Problem, options: Options) -> Plan:
        assert isinstance(self.alphas, int)
        lowest, top = grid_range(problem, options)
        span = max(self.min_ratio, lowest / top)
        return Grid((top * span ** np.linspace(0, 1, self.alphas)).tolist())


def _checked_alphas(alphas: int | Sequence[float] | Array | None) -> int | list[float]:
    if alphas is None:
        return STEPS
    if isinstance(alphas, int | np.integer):
        return validation.check_count(alphas, "alphas", 2)
    return check_grid(alphas)


def _unheard(n_fits: int) -> None:
    """The progress inside one resample is not shown."""
