"""Reasons not to trust a network, however exactly it was fitted."""

from maxdet.estimate.result import GraphicalLassoResult
from maxdet.problem.observations import Observations
from maxdet.problem.problem import Problem
from maxdet.selection.doubts.chance import note_on_chance
from maxdet.selection.doubts.factors import note_on_factors


def doubts_about(
    problem: Problem,
    result: GraphicalLassoResult,
    n_samples: int | None = None,
    observations: Observations | None = None,
) -> list[str]:
    """Notes on hidden factors and on chance, where they apply.

    `n_samples` is for a precomputed covariance, of which chance can say nothing without it.
    `observations` show how much polychoric and pairwise correlations vary by chance.
    """
    if isinstance(result.alpha, int | float):
        problem = problem.at(result.alpha)
    notes = (
        note_on_factors(problem, result, n_samples),
        note_on_chance(problem, result, n_samples, observations),
    )
    return [note for note in notes if note]
