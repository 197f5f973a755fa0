"""How many samples can be dropped before the centralities change: the case-dropping bootstrap.

The method and its coefficient are those of Epskamp, Borsboom and Fried (2018), with the defaults of
their R package bootnet.
"""

from collections.abc import Iterable, Sequence
from contextlib import closing
from dataclasses import astuple, dataclass, field
from typing import TYPE_CHECKING, NamedTuple, Unpack

import numpy as np
from scipy import sparse

from maxdet.estimate.centrality import centralities, check_measures
from maxdet.estimate.result import GraphicalLassoResult
from maxdet.fitting.fit import fit
from maxdet.fitting.rough import RoughPath
from maxdet.problem import checks, validation
from maxdet.problem.types import Data
from maxdet.runtime.errors import InputError
from maxdet.runtime.jit import Array
from maxdet.runtime.names import public
from maxdet.runtime.threads import blas_within_quota
from maxdet.runtime.warning import warn
from maxdet.selection.chooser import Chooser
from maxdet.selection.request import ROUGH_TOL, FitKeywords, Request
from maxdet.selection.resampling.resample import Outcome, Source
from maxdet.selection.resampling.runner import solved_outcomes
from maxdet.selection.select import selection_for

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

MEASURES = ("strength", "expected_influence", "betweenness", "closeness")
_DROPPED = np.linspace(0.05, 0.75, 10)
_LEAST_CORRELATION = 0.7
_CERTAINTY = 0.95  # the share of the subsamples that must pass that correlation
_BAND = (0.025, 0.975)  # quantiles
_FEWEST = 3  # samples in a subsample, and variables: with two, every correlation is 1 or -1
_ROUNDING = 1e-12  # of a centrality: values that differ by less are equal


@public
@dataclass(frozen=True, eq=False)
class CentralityStability:
    """The result of `centrality_stability`.

    Attributes
    ----------
    result : GraphicalLassoResult
        The fit of all the samples, with whose centralities those of the subsamples are compared.

    Examples
    --------
    >>> import maxdet, numpy as np
    >>> X = np.random.default_rng(0).normal(size=(400, 6))
    >>> X[:, 1:] += X[:, :1]  # the first variable is a hub
    >>> stability = maxdet.centrality_stability(X, 0.2, n_resamples=20, measures="strength")
    >>> int(stability.result.centrality("strength")["strength"].idxmax())
    0
    """

    result: GraphicalLassoResult = field(repr=False)
    _correlations: dict[str, Array] = field(repr=False)  # by measure; one for each subsample
    _sizes: Array = field(repr=False)  # of each subsample

    @property
    def table(self) -> "pd.DataFrame":
        """A row for each measure and share of the samples that was dropped.

        The columns are measure, dropped, n_samples (that were kept), n_resamples, and of the
        correlations with the centralities of all the samples: their mean, the lower and upper ends
        of their middle 95%, and the share that is above 0.7, as passed.

        Examples
        --------
        >>> import maxdet, numpy as np
        >>> X = np.random.default_rng(0).normal(size=(400, 6))
        >>> X[:, 1:] += X[:, :1]
        >>> stability = maxdet.centrality_stability(X, 0.2, n_resamples=20, measures="strength")
        >>> stability.table[["dropped", "n_samples", "n_resamples", "passed"]].tail(1)
           dropped  n_samples  n_resamples  passed
        9     0.75        100            2     1.0
        """
        import pandas as pd

        rows = []
        for measure, correlations in self._correlations.items():
            for size in np.unique(self._sizes)[::-1]:
                own = correlations[self._sizes == size]
                lower, upper = np.quantile(own, _BAND)
                rows.append(
                    {
                        "measure": measure,
                        "dropped": 1 - size / self.result.n_samples,
                        "n_samples": size,
                        "n_resamples": len(own),
                        "mean": own.mean(),
                        "lower": lower,
                        "upper": upper,
                        "passed": np.mean(own > _LEAST_CORRELATION),
                    }
                )
        return pd.DataFrame(rows)

    @property
    def coefficients(self) -> "pd.Series":
        """Each measure's CS coefficient, which should be at least 0.25, and better 0.5.

        It is the largest share dropped at which over 95% of the subsamples have a correlation above
        0.7, and 0 if there is none.

        Examples
        --------
        >>> import maxdet, numpy as np
        >>> X = np.random.default_rng(0).normal(size=(400, 6))
        >>> X[:, 1:] += X[:, :1]
        >>> stability = maxdet.centrality_stability(X, 0.2, n_resamples=20, measures="strength")
        >>> stability.coefficients.to_dict()
        {'strength': 0.75}
        """
        table = self.table
        stable = table["dropped"].where(table["passed"] > _CERTAINTY, 0.0)
        return stable.groupby(table["measure"], sort=False).max().rename("coefficient")

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw each measure's mean correlation and its middle 95%, as samples are dropped.

        Parameters
        ----------
        ax : Matplotlib axes, optional
            Where to draw; by default on a new figure. The axes are returned.

        Examples
        --------
        >>> import maxdet, numpy as np
        >>> X = np.random.default_rng(0).normal(size=(400, 6))
        >>> X[:, 1:] += X[:, :1]
        >>> stability = maxdet.centrality_stability(X, 0.2, n_resamples=20, measures="strength")
        >>> stability.plot().get_xlabel()
        'share of the samples dropped'
        """
        from maxdet.selection.plotting import plot_stability

        return plot_stability(self.table, self.coefficients, _LEAST_CORRELATION, ax)


def centrality_stability(
    X: Data,
    alpha: float | None = None,
    by: str = "ebic",
    n_resamples: int = 1000,
    seed: int = 0,
    *,
    measures: str | Iterable[str] = MEASURES,
    dropped: Sequence[float] | Array | None = None,
    alphas: int | Sequence[float] | Array | None = None,
    gamma: float = 0.5,
    rough_tol: float = ROUGH_TOL,
    **fit_options: Unpack[FitKeywords],
) -> CentralityStability:
    """Fit ever smaller subsamples, and correlate their centralities with those of all the samples.

    A measure that is the same for all variables counts as uncorrelated, and so does closeness in a
    network that is not connected.

    Parameters
    ----------
    X : table of samples by variables
        An array, a DataFrame or a sparse matrix.
    alpha : float, optional
        The penalty of every fit. By default each subsample chooses its own, as in bootnet.
    by, alphas, gamma
        How alpha is then chosen, as by `select_alpha`.
    n_resamples, seed : int
        How many subsamples are drawn in all, without repeated rows, and what fixes them.
    measures : str or list of str
        Any of "strength", "expected_influence", "betweenness", "closeness" and "degree".
    dropped : sequence of numbers, optional
        The shares of the samples to drop, which take turns. The default is ten from 5 to 75%.
    rough_tol : float
        The tolerance of the subsamples' fits.
    **fit_options
        Those of `graphical_lasso`, such as `standardize`, `correlation` and `prior`. Ranks,
        `covariates` and `n_factors` are applied anew in each subsample. `client` and `checkpoint`
        also serve the subsamples.

    Returns
    -------
    CentralityStability
        With the `coefficients`, their `table` and a `plot`.

    Examples
    --------
    >>> import maxdet, numpy as np
    >>> X = np.random.default_rng(0).normal(size=(400, 6))
    >>> X[:, 1:] += X[:, :1]  # the first variable is a hub
    >>> stability = maxdet.centrality_stability(X, n_resamples=10, measures="strength")
    >>> stability.coefficients.to_dict()
    {'strength': 0.75}
    """
    chooser = Chooser(by, alphas, seed=seed, gamma=gamma)
    n_resamples = validation.check_count(n_resamples, "n_resamples", 2)
    measures = check_measures(measures)
    if "community" in measures:
        raise InputError("Communities are labels, which have no correlation: leave them out.")
    choice = chooser.unless_given(alpha)
    request = Request.of(centrality_stability, X, alpha or 0.0, rough_tol, fit_options)
    source = request.source("The case-dropping bootstrap")
    if source.observations.n < _FEWEST:
        raise InputError(f"Centralities can be compared among {_FEWEST} variables or more.")
    n_samples = source.observations.n_samples
    sizes = _subsample_sizes(_DROPPED if dropped is None else dropped, n_samples)
    checks.examine(source.observations, checks.FOR_MANY_FITS)
    if alpha is None:
        selection = selection_for(request, chooser)
        result = selection.result
        for note in selection.notes:
            warn(note)
    else:
        with blas_within_quota():
            result = fit(request.problem, request.settings)
    whole = _centralities(result.precision, measures)
    _warn_of_constants(measures, whole)

    def task(number: int) -> _Subsample:
        rng = np.random.default_rng([chooser.seed, number])
        rows = np.sort(rng.choice(n_samples, sizes[number % len(sizes)], replace=False))
        return _Subsample(rows, choice, measures)

    found = {}
    with closing(solved_outcomes(source, n_resamples, task, "Dropping samples")) as outcomes:
        for number, outcome in outcomes:
            found[number] = list(map(_correlation, whole, outcome.readings[0]))
    solved = sorted(found)
    correlations = dict(zip(measures, np.array([found[k] for k in solved]).T, strict=True))
    return CentralityStability(result, correlations, sizes[np.array(solved) % len(sizes)])


class _Subsample(NamedTuple):
    """The task that finds the centralities of some rows."""

    rows: Array
    alpha: float | Chooser
    measures: list[str]

    def identity(self) -> tuple[object, ...]:
        alpha = astuple(self.alpha) if isinstance(self.alpha, Chooser) else self.alpha
        return "centralities", self.rows, alpha, self.measures

    def run(self, source: Source, outcome: Outcome) -> None:
        if isinstance(self.alpha, Chooser):
            rough = self.alpha.estimate(source, self.rows)
        else:
            rough = RoughPath(source.problem(self.rows), source.settings).at(self.alpha)
        outcome.record(rough, _centralities(rough.precision, self.measures))


def _subsample_sizes(dropped: Sequence[float] | Array, n_samples: int) -> Array:
    if np.ndim(dropped) != 1 or not len(dropped):
        raise InputError("dropped must be a sequence of shares that is not empty.")
    shares = [validation.check_number(own, "Each share dropped", positive=True) for own in dropped]
    sizes = np.unique(np.round((1 - np.array(shares)) * n_samples))[::-1]
    if sizes[-1] < _FEWEST:
        raise InputError(
            f"Dropping {max(shares):.0%} of {n_samples:,} samples leaves fewer than {_FEWEST}: "
            "pass smaller shares as dropped=."
        )
    return sizes.astype(np.int64)


def _centralities(precision: sparse.csr_array, measures: list[str]) -> Array:
    """A row for each measure."""
    return np.array(list(centralities(precision, measures).values()), float)


def _varies(centrality: Array) -> bool:
    """Closeness has NaN in a network that is not connected, where bootnet's is zero throughout."""
    return bool(np.ptp(centrality) > _ROUNDING * np.abs(centrality).max())


def _correlation(whole: Array, part: Array) -> float:
    return float(np.corrcoef(whole, part)[0, 1]) if _varies(whole) and _varies(part) else 0.0


def _warn_of_constants(measures: list[str], whole: Array) -> None:
    for measure, centrality in zip(measures, whole, strict=True):
        if _varies(centrality):
            continue
        cause = "is the same for every variable"
        if np.isnan(centrality).any():
            cause = "is not defined for every variable, since the network is not connected"
        warn(f"In the fit of all the samples, {measure} {cause}. Its coefficient is therefore 0.")
