"""A solution of the latent model in the user's units, with the scores of its samples."""

import math
from typing import Any

import numpy as np

from maxdet.estimate.latent import LatentResult, score_weights
from maxdet.fitting.fit import fields_of
from maxdet.problem import validation
from maxdet.problem.observations import Observations
from maxdet.problem.pairs import Pairs
from maxdet.problem.problem import Covariance
from maxdet.problem.samples import Samples
from maxdet.runtime.jit import Array
from maxdet.runtime.threads import spans
from maxdet.solvers.latent.solve import Solution
from maxdet.solvers.stepping import CHEAP_STEPS

_BLOCK_VALUES = 1_000_000


def latent_result(
    solution: Solution, observations: Observations | None, **records: Any
) -> LatentResult:
    model, here = solution.model, solution.here
    covariance, scale = model.problem.covariance, model.correlation.scale
    objective, x = here.point
    edges: Pairs = objective.pattern.pairs(x).scaled(scale)
    precision = edges.to_matrix(x[: model.n] * scale**2)
    signs = np.where(here.factors.sum(axis=0) < 0, -1.0, 1.0)
    factors = here.factors * signs / scale[:, None]
    loadings = here.pairs.loadings * signs * scale[:, None]
    rescaling = 2 * float(np.log(scale).sum())
    strengths = here.pairs.values[: here.pairs.rank]
    if observations is not None:
        weights = score_weights(precision, loadings, factors)
        records["scores"] = _scores(covariance, observations, weights)
        records["sample_names"] = _sample_names(observations)
    return LatentResult(
        precision=precision,
        loadings=loadings,
        factors=factors,
        mu=model.mu,
        method="latent",
        objective=here.value - rescaling,
        logdet=here.inverse.logdet - float(np.log(strengths).sum()) + rescaling,
        converged=not solution.failure,
        _kkt=solution.kkt,
        n_iter=math.ceil(sum(stage["steps"] for stage in solution.stages) / CHEAP_STEPS),
        n_cg=0,
        paths={solution.stages[-1]["inversion"]: model.n},
        **fields_of(covariance, model.problem.penalty),
        **records,
    )


def _scores(covariance: Covariance, observations: Observations, weights: Array) -> Array:
    """Where the correlations were formed pair by pair, a missing value counts as the mean."""
    count = observations.n_samples
    scores = np.zeros((count, weights.shape[1]))
    weights = weights * np.sqrt(covariance.plain_variances)[:, None]
    for span in spans(covariance.n, _BLOCK_VALUES // count + 1):
        own = slice(*span)
        if isinstance(covariance, Samples):
            standard = covariance.units(np.arange(*span), 0, count).T * math.sqrt(count)
        else:
            centred = validation.dense(observations.values[:, own]) - observations.mean[own]
            standard = np.nan_to_num(centred / np.sqrt(observations.variances[own]))
        scores += standard @ weights[own]
    return scores


def _sample_names(observations: Observations) -> list[Any] | None:
    labels = observations.row_labels
    if labels is None and observations.kept is not None:
        labels = np.flatnonzero(observations.kept)
    return None if labels is None else [validation.plain(label) for label in labels]
