"""The pairs that cannot stay zero while W is diagonal, and the components that they link."""

from dataclasses import replace

import numpy as np

from maxdet.problem.pairs import Pairs
from maxdet.problem.penalty import Penalty
from maxdet.problem.problem import Problem
from maxdet.runtime.errors import TooLargeError
from maxdet.runtime.memory import require_memory
from maxdet.runtime.threads import spans
from maxdet.screening.options import Options
from maxdet.screening.passes.budget import BYTES_PER_PAIR
from maxdet.screening.screen import screen
from maxdet.solvers.arrays import Indices, Mask
from maxdet.solvers.joint.problem import JointProblem, joined
from maxdet.solvers.joint.residuals import residuals

ADVICE = "raise alpha or the coupling, or keep fewer variables"
_BATCH_VALUES = 1_000_000
_BYTES_PER_LINK, _BYTES_PER_VALUE = 100, 56  # while a component is solved
_ROUNDING = 1e-12


def bytes_of_pairs(count: int, n_groups: int) -> float:
    return count * (_BYTES_PER_LINK + _BYTES_PER_VALUE * n_groups)


def linked_pairs(problem: JointProblem, options: Options) -> Pairs:
    """With their covariances, in row-major order. No group's covariance is formed."""
    suspects = problem.penalty.allowed or _large_in_some_group(problem, options)
    parts = []
    count = 0
    for span in spans(suspects.size, 1 + _BATCH_VALUES // problem.n_groups):
        pairs = problem.entries(*suspects.take(slice(*span))[:2])
        parts.append(pairs.take(must_move(problem, pairs)))
        count += parts[-1].size
        what = f"Keeping {count:,} pairs or more in {problem.n_groups} groups"
        require_memory(bytes_of_pairs(count, problem.n_groups), what, ADVICE, options.memory_limit)
    return joined(parts, problem.n_groups)


def must_move(problem: JointProblem, pairs: Pairs) -> Mask:
    """Which of these pairs, given with their covariances, violate optimality at a diagonal W."""
    alphas = problem.penalty.weights(pairs.rows, pairs.columns)
    pulls = pairs.values * problem.weights
    return residuals(problem.proximal(), pulls, np.ones(pulls.shape), alphas) > 0


def _large_in_some_group(problem: JointProblem, options: Options) -> Pairs:
    if options.memory_limit and options.max_pairs is None:  # screening then refuses by a sample
        options = replace(options, max_pairs=int(options.memory_limit // BYTES_PER_PAIR))
    keys: Indices = np.empty(0, np.int64)
    for covariance, weight in zip(problem.plain_covariances, problem.weights, strict=True):
        if len(keys) == problem.n * (problem.n - 1) // 2:
            break
        try:
            found = screen(Problem(covariance, _safe_weights(problem, weight)), options).pairs
        except TooLargeError as error:
            cause, _, remedy = str(error).rpartition(": ")
            if "memory_limit" in remedy or not cause:
                raise
            raise TooLargeError(f"{cause}: {ADVICE}.") from None  # its remedy is for one network
        keys = np.concatenate([keys, found.keys()])
        keys.sort(kind="stable")  # which merges the two sorted runs
        keys = keys[np.diff(keys, prepend=-1) > 0]
    return Pairs((keys >> 32).astype(np.int32), keys.astype(np.int32), keys)


def _safe_weights(problem: JointProblem, weight: float) -> Penalty:
    """Covariances within these in every group let a pair stay zero."""
    penalty = replace(problem.penalty, on_diagonal=False)
    factor = (1 - _ROUNDING) / weight
    if penalty.relative is None:
        return penalty.at(factor * (penalty.level + problem.safe_margin))
    return replace(penalty, level=factor, relative=penalty.alpha + problem.safe_margin)
