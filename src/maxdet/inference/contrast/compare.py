"""`compare_networks`: the test of van Borkulo and others, for any number of groups."""

from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace
from typing import Any, NamedTuple, Unpack

import numpy as np

from maxdet.estimate.result import GraphicalLassoResult
from maxdet.fitting.fit import fit
from maxdet.fitting.rough import Rough
from maxdet.inference.contrast.alignment import aligned_observations, notes_on_unaligned
from maxdet.inference.contrast.comparison import NetworkComparison
from maxdet.inference.contrast.shuffling import Networks, Permutation, Shuffler, rough_fit
from maxdet.problem import validation
from maxdet.problem.groups import Labels, SampleGroups, naming_group, split_off
from maxdet.problem.pairs import Pairs
from maxdet.problem.problem import Problem
from maxdet.problem.types import Data
from maxdet.runtime.errors import InputError
from maxdet.runtime.jit import Array
from maxdet.runtime.threads import blas_threads, blas_within_quota, use_threads
from maxdet.runtime.warning import warn
from maxdet.selection.chooser import Chooser, SpacedChooser
from maxdet.selection.notes import explain
from maxdet.selection.request import ROUGH_TOL, FitKeywords, Request, settings_of
from maxdet.selection.resampling.resample import Source
from maxdet.selection.resampling.runner import solved_outcomes

_TIE = 1e-9  # a permutation whose statistic falls short by less has reached it


def compare_networks(
    X: Data,
    groups: Any,
    alpha: float | None = None,
    by: str = "ebic",
    n_permutations: int = 1000,
    seed: int = 0,
    *,
    subjects: Any = None,
    align: bool = True,
    alphas: int | Sequence[float] | Array | None = None,
    min_ratio: float | None = None,
    gamma: float = 0.5,
    refit: bool = False,
    threshold: float = 0.1,
    effort: float = 1.0,
    rough_tol: float = ROUGH_TOL,
    **fit_options: Unpack[FitKeywords],
) -> NetworkComparison:
    """Test whether groups of samples have the same network, by shuffling their labels.

    Shuffled groups keep the sizes of the real ones and are fitted in the same way. So a group is
    not taken to differ merely because it is larger, and has more edges for that.

    Parameters
    ----------
    X : table of samples by variables
        An array, a DataFrame or a sparse matrix, with the samples of all the groups.
    groups : sequence, Series, mapping or str
        A label for each sample, or the name of a column of X that holds them.
    alpha : float, optional
        The penalty of every fit. By default each group chooses its own, in every permutation.
    by, alphas, gamma, refit, threshold, effort
        How alpha is then chosen, as by `select_alpha`.
    min_ratio : float, optional
        Try all of `alphas` steps, from each group's own first edge down to this share of its
        alpha. qgraph's grid is `alphas=100, min_ratio=0.01`.
    n_permutations, seed : int
        How often the labels are shuffled, and what fixes that. No p-value can be below
        1 / (n_permutations + 1).
    subjects : sequence, Series, mapping or str, optional
        For paired samples: whom each sample is of, in any form that `groups` takes. Labels are
        then shuffled only among the samples of one subject.
    align : bool
        Whether to take out the groups' means before shuffling, and their scales too if the fit is
        of correlations. Without it the test is exact for groups that are alike in every way, but
        differences of level disturb it.
    rough_tol : float
        The tolerance of the fits that the p-values rest on.
    **fit_options
        Those of `graphical_lasso`, such as `standardize`, `correlation` and `prior`. Ranks,
        `covariates` and `n_factors` are applied within each group, real or shuffled. `client` and
        `checkpoint` serve the permutations.

    Returns
    -------
    NetworkComparison
        With `p_structure`, `p_strength`, the table `edges`, and each group's fit in `results`.

    Examples
    --------
    >>> import maxdet, numpy as np
    >>> X = np.random.default_rng(0).normal(size=(300, 4))
    >>> X[:, 3] += X[:, 2]
    >>> X[:100, 1] += X[:100, 0]  # an edge that only the patients have
    >>> groups = ["patient"] * 100 + ["control"] * 200
    >>> comparison = maxdet.compare_networks(X, groups, n_permutations=99, standardize=True)
    >>> comparison.p_structure
    0.01
    >>> comparison.edges[["source", "target", "p_adjusted"]].head(1)
       source  target  p_adjusted
    0       0       1        0.01
    """
    chooser = Chooser(
        by, alphas, seed=seed, gamma=gamma, refit=refit, threshold=threshold, effort=effort
    )
    if min_ratio is not None:
        chooser = SpacedChooser(**vars(chooser), min_ratio=min_ratio)
    penalty = chooser.unless_given(alpha)
    n_permutations = validation.check_count(n_permutations, "n_permutations", 1)
    settings = settings_of(compare_networks, fit_options)
    rough_tol = validation.check_number(rough_tol, "rough_tol", positive=True)
    X, subjects = split_off(X, subjects, "subjects")
    grouped = SampleGroups.of(X, groups, fit_options)
    if grouped.observations.n < 2:
        raise InputError("Networks can be compared on two variables or more.")
    if subjects is not None:
        subjects = Labels.of(subjects, "subjects", X, grouped.observations).codes
    shuffler = Shuffler.of(grouped, subjects, chooser.seed)
    on_diagonal = fit_options.get("penalize_diagonal", False)
    first = Problem.of(grouped.covariances[0], 0.0, fit_options.get("prior"), None, on_diagonal)
    observations = aligned_observations(grouped) if align else grouped.observations
    source = Source(observations, first.penalty, replace(settings, tol=rough_tol))

    fits = {}
    for label, rows, covariance in zip(
        grouped.labels, grouped.rows, grouped.covariances, strict=True
    ):
        with naming_group(label):
            problem = Problem(covariance, first.penalty)
            request = Request(problem, grouped.observations, settings, rough_tol, X)
            fits[label] = _GroupFit.of(request, source, rows, penalty)
    notes = [f"In the group {label!r}: {note}" for label in fits for note in fits[label].notes]
    if align:
        notes += notes_on_unaligned(grouped, observations)
    for note in notes:
        warn(note)
    results = {label: own.result for label, own in fits.items()}
    precisions = [result.precision for result in results.values()]
    networks = Networks.of([(x.diagonal(), Pairs.of(x)) for x in precisions])
    observed = Networks.of_fits([own.rough for own in fits.values()]).statistics(networks.keys)

    def task(number: int) -> Permutation:
        return Permutation(shuffler.deal(number), penalty, networks.keys)

    overall = {}
    reached = np.zeros(len(observed))
    with closing(solved_outcomes(source, n_permutations, task, "Permuting")) as outcomes:
        for number, outcome in outcomes:
            overall[number] = outcome.readings[0][:2].copy()
            reached += outcome.readings[0] >= observed - _TIE
    null = np.array([overall[number] for number in sorted(overall)])
    p_values = (1 + reached) / (1 + len(null))
    # Westfall and Young's adjustment: each edge is held against the largest of a permutation.
    below = np.sort(null[:, 0]).searchsorted(observed[2:] - _TIE)
    adjusted = (1 + len(null) - below) / (1 + len(null))
    p_structure, p_strength = p_values[:2].tolist()
    return NetworkComparison(
        p_structure, p_strength, results, notes, networks, p_values[2:], adjusted, null
    )


class _GroupFit(NamedTuple):
    """A real group, fitted as the shuffled ones will be, and then certified at that alpha."""

    rough: Rough
    result: GraphicalLassoResult
    notes: list[str]

    @classmethod
    def of(
        cls, request: Request, source: Source, rows: Array, alpha: float | Chooser
    ) -> "_GroupFit":
        search = None
        with use_threads(1), blas_threads(1):  # as in a task, so that the rounding is the same
            if isinstance(alpha, Chooser):
                search, rough = alpha.choose(source.inside_a_task(), rows)
            else:
                rough = rough_fit(source.inside_a_task(), rows, alpha)
        with blas_within_quota():
            result = fit(request.problem.at(rough.alpha), request.settings)
        notes = []
        if search and isinstance(alpha, Chooser):
            notes = explain(search, alpha, result, request.problem.covariance)
        return cls(rough, result, notes)
