"""How much each edge varies when the samples are drawn again."""

from collections.abc import Callable, Sequence
from contextlib import closing
from typing import TYPE_CHECKING, Any, NamedTuple, Unpack

import numpy as np

from maxdet.estimate.result import GraphicalLassoResult
from maxdet.fitting.fit import fit
from maxdet.fitting.rough import Rough
from maxdet.problem import checks, validation
from maxdet.problem.pairs import Pairs, find
from maxdet.problem.types import Data
from maxdet.runtime.errors import InputError
from maxdet.runtime.jit import Array
from maxdet.runtime.memory import require_memory
from maxdet.runtime.threads import blas_within_quota
from maxdet.selection.request import ROUGH_TOL, FitKeywords, Request
from maxdet.selection.resampling.resample import PathTask, Resample
from maxdet.selection.resampling.runner import solved_outcomes
from maxdet.selection.tails import READING, Tails
from maxdet.selection.tally import Tally

if TYPE_CHECKING:
    import pandas as pd

CAUTION = (
    "The intervals show how much the shrunken estimate varies. They are not confidence intervals "
    "for the true partial correlations, and whether one holds zero is not a test."
)
_BYTES_PER_VALUE = 80  # with the copies that sorting makes
_PAIRS_PER_EDGE = 4  # resamples have other edges too


class Spread(NamedTuple):
    """Of the pairs that were an edge in some resample, in the order of their keys."""

    keys: Array
    lower: Array
    upper: Array
    frequency: Array
    n_resamples: int  # that were solved

    def columns(self, keys: Array) -> dict[str, Array]:
        """For any pairs. One that was never an edge has zeros."""
        places = find(self.keys, keys)
        own = {"lower": self.lower, "upper": self.upper, "frequency": self.frequency}
        return {name: np.append(column, 0.0)[places] for name, column in own.items()}


def bootstrap_edges(
    X: Data,
    alpha: float,
    n_resamples: int = 1000,
    seed: int = 0,
    *,
    level: float = 0.95,
    resamples: Sequence[Array] | Array | None = None,
    rough_tol: float = ROUGH_TOL,
    **fit_options: Unpack[FitKeywords],
) -> "pd.DataFrame":
    """Fit at one alpha to many resamples of the rows, drawn with replacement.

    The intervals show how much the shrunken estimate varies. They lie nearer to zero than the true
    partial correlations do, so they are not confidence intervals, and they are not tests.

    Parameters
    ----------
    X : table of samples by variables
        An array, a DataFrame or a sparse matrix.
    alpha : float
        The penalty of every fit, such as the one that `select_alpha` chose.
    n_resamples, seed : int
        How many resamples are drawn, and what fixes them.
    level : float
        The share of the resamples that each interval holds.
    resamples : sequence of lists of row numbers
        Resamples to use in place of random ones.
    rough_tol : float
        The tolerance of the resamples' fits.
    **fit_options
        Those of `graphical_lasso`, such as `standardize`, `correlation` and `prior`. Ranks,
        `covariates` and `n_factors` are applied anew in each resample. `client` and `checkpoint`
        also serve the resamples.

    Returns
    -------
    DataFrame
        A row for each pair that was ever an edge, the strongest first: source, target,
        partial_correlation (in the fit of all the samples), lower, upper, and frequency (the share
        of resamples in which it was an edge). `plot_bootstrap` draws it.

    Examples
    --------
    >>> import maxdet, numpy as np
    >>> X = np.random.default_rng(0).normal(size=(200, 4))
    >>> X[:, 1] += X[:, 0]
    >>> table = maxdet.bootstrap_edges(X, 0.3, n_resamples=20, standardize=True)
    >>> table[["source", "target", "frequency"]]
       source  target  frequency
    0       0       1        1.0
    """
    alpha = validation.check_number(alpha, "alpha")
    request = Request.of(bootstrap_edges, X, alpha, rough_tol, fit_options)
    draws = Draws.of(request, n_resamples, seed, level, resamples)
    checks.examine(request.observations, checks.FOR_MANY_FITS)
    with blas_within_quota():
        result = fit(request.problem, request.settings)
    return edge_table(result, spread_of(request, result, draws), level)


class Draws(NamedTuple):
    """Resamples are drawn when they are needed, each from a stream of its own."""

    total: int
    rows: Callable[[int], Array]
    level: float

    @classmethod
    def of(
        cls,
        request: Request,
        total: int,
        seed: int,
        level: float = 0.95,
        given: Sequence[Array] | Array | None = None,
    ) -> "Draws":
        size = request.source("The bootstrap").observations.n_samples
        if validation.check_number(level, "level", positive=True) >= 1:
            raise InputError(f"level must be below 1, not {level}.")
        if given is not None:
            if not np.iterable(given) or len(listed := list(given)) < 2:
                raise InputError("resamples must hold two lists of row numbers at least.")
            return cls(len(listed), lambda number: request.own_rows(listed[number]), level)
        seed = validation.check_count(seed, "seed")
        return cls(
            validation.check_count(total, "n_resamples", 2),
            lambda number: np.random.default_rng([seed, number]).integers(size, size=size),
            level,
        )


def partial_correlations(*_: Any) -> Callable[[Rough], Array]:
    return lambda rough: _readings(rough.edges, rough.diagonal)


def _readings(edges: Pairs, diagonal: Array) -> Array:
    readings = np.empty(edges.size, READING)
    readings["key"] = edges.keys()
    readings["value"] = -edges.scaled(diagonal**-0.5).values
    return readings


def spread_of(request: Request, result: GraphicalLassoResult, draws: Draws) -> Spread:
    """`result` is the fit of all the samples, from which each resample's fit starts."""
    tally = Tally()
    tails = Tails((1 - draws.level) / 2, draws.total)
    kept = result.n_edges * min(draws.total, 2 * tails.depth * _PAIRS_PER_EDGE)
    require_memory(_BYTES_PER_VALUE * kept, "The bootstrap", "raise alpha, or resample less often")
    alphas = [request.problem.penalty.level]
    start = result.precision if result.n_edges else None

    def task(number: int) -> PathTask:
        return PathTask(Resample(draws.rows(number)), alphas, partial_correlations, start)

    solved = 0
    source = request.source("The bootstrap")
    with closing(solved_outcomes(source, draws.total, task, "Bootstrap")) as outcomes:
        for _, outcome in outcomes:
            (readings,) = outcome.readings
            tally.add(readings["key"].copy())
            tails.add(readings)
            solved += 1
    keys, counts = tally.totals()
    return Spread(keys, *tails.interval(keys, counts, solved), counts / solved, solved)


def edge_table(result: GraphicalLassoResult, spread: Spread, level: float) -> "pd.DataFrame":
    import pandas as pd

    own = _readings(Pairs.of(result.precision).sorted(), result.precision.diagonal())
    keys = np.union1d(spread.keys, own["key"])
    partial = np.append(own["value"], 0.0)[find(own["key"], keys)]
    columns = {"partial_correlation": partial, **spread.columns(keys)}
    order = np.lexsort((-columns["frequency"], -np.abs(partial)))
    n = result.precision.shape[0]
    nodes = np.arange(n) if result.names is None else np.fromiter(result.names, object)
    ends = {"source": nodes[keys >> 32], "target": nodes[keys & 0xFFFFFFFF]}
    table = pd.DataFrame({name: column[order] for name, column in (ends | columns).items()})
    table.attrs = {"n_resamples": spread.n_resamples, "level": level, "caution": CAUTION}
    return table
