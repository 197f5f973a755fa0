"""Edges with p-values, at a controlled false discovery rate."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np

from maxdet.estimate.result import GraphicalLassoResult
from maxdet.fitting.maximum_likelihood import fit_on_edges
from maxdet.inference.edges import assumptions
from maxdet.inference.edges.full import full_tests, suits_full_tests
from maxdet.inference.edges.search import Outcome, Search
from maxdet.inference.edges.statistics import Tested, q_values
from maxdet.inference.edges.vectors import UnitVectors, vectors_of_matrix, vectors_of_samples
from maxdet.problem import checks, validation
from maxdet.problem.building import Built, build_problem
from maxdet.problem.data_options import DataOptions
from maxdet.problem.formed import Formed
from maxdet.problem.parameters import with_shared_parameters
from maxdet.problem.problem import Covariance
from maxdet.problem.samples import Samples
from maxdet.problem.types import Data, Matrix
from maxdet.runtime.errors import InfeasibleError, InputError, TooLargeError
from maxdet.runtime.jit import Array
from maxdet.runtime.names import public
from maxdet.runtime.threads import blas_within_quota
from maxdet.runtime.warning import warn
from maxdet.screening.options import OptionKeywords, Options
from maxdet.solvers.settings import MAX_ITER, Settings

if TYPE_CHECKING:
    import pandas as pd

_FEWEST_DEGREES = 3


@public
@dataclass(frozen=True, eq=False)
class EdgeTests:
    """The result of `significant_edges`.

    Attributes
    ----------
    table : DataFrame
        The significant edges, the most significant first: source, target, partial_correlation,
        z, p_value and q_value. An edge's q_value is the least `fdr` that would keep it.
    result : GraphicalLassoResult or None
        The maximum-likelihood estimate on those edges. If there is none, a note says why.
    notes : list of str
        What to know before trusting the edges.
    fdr : float
        The level asked for.
    n_tests : int
        The number of pairs tested.
    method : {"full", "neighbourhoods"}
        Whether a pair was tested given all other variables, or given its neighbours.

    Examples
    --------
    >>> import maxdet, numpy as np
    >>> X = np.random.default_rng(0).normal(size=(200, 4))
    >>> X[:, 1] += X[:, 0]
    >>> tests = maxdet.significant_edges(X)
    >>> tests
    EdgeTests(1 of 6 pairs at a false discovery rate of 0.05)
    >>> tests.n_edges, tests.result.n_edges, tests.notes
    (1, 1, [])
    """

    table: "pd.DataFrame"
    result: GraphicalLassoResult | None
    fdr: float
    n_tests: int
    method: str
    notes: list[str] = field(default_factory=list)

    @property
    def n_edges(self) -> int:
        """The number of significant edges."""
        return len(self.table)

    def __repr__(self) -> str:
        found = f"{self.n_edges:,} of {self.n_tests:,} pairs"
        return f"EdgeTests({found} at a false discovery rate of {self.fdr:g})"


@with_shared_parameters
def significant_edges(
    X: Data,
    fdr: float = 0.05,
    *,
    prior: Matrix | None = None,
    precomputed: bool = False,
    n_samples: int | None = None,
    standardize: bool = False,
    assume_centered: bool = False,
    correlation: str = "pearson",
    missing: str = "error",
    transform: str | None = None,
    covariates: Any = None,
    n_factors: int = 0,
    tol: float = 1e-7,
    max_iter: int = MAX_ITER,
    **options: Unpack[OptionKeywords],
) -> EdgeTests:
    """Test every pair for an edge, and keep those that pass at a false discovery rate.

    With five samples or more for each variable, a pair gets the exact t-test of its partial
    correlation. Otherwise it is tested given the neighbours of its two variables, which needs a
    sparse network and no n-by-n array. Notes that put the level in doubt are also warnings.

    Parameters
    ----------
    X : table of samples by variables
        Of any kind that `graphical_lasso` takes. The samples must be independent.
    fdr : float
        The expected share of the edges that are false, between 0 and 1.
    prior : sparse or dense square matrix
        Only its nonzero pairs can be edges, and only they are tested.
    precomputed : bool
        X is a sample covariance or a matrix of Pearson's correlations.
    n_samples : int
        The number of samples behind a precomputed X, less any regressors taken out of them.
    standardize : bool
        Give `result` on the scale of correlations. The tests do not depend on the scales.
    correlation : {"pearson", "normal_scores"}
        Normal scores serve for skewed or heavy-tailed variables.
    missing : {"error", "drop"}
        What NaN does.
    tol : float
        The bound on `kkt` for the maximum-likelihood estimate.
    max_pairs : int
        Stop a screening that finds more significant pairs than this.
    {shared}

    Raises
    ------
    InputError
        If the tests would not be valid, or some variables determine another.

    Examples
    --------
    >>> import maxdet, numpy as np
    >>> X = np.random.default_rng(0).normal(size=(300, 100))
    >>> X[:, 1] += X[:, 0]
    >>> X[:, 2] -= X[:, 1]
    >>> maxdet.significant_edges(X, fdr=0.01).table[["source", "target"]]
       source  target
    0       1       2
    1       0       1
    """
    settings = Settings(tol, max_iter, options=Options.given_to(significant_edges, options))
    if not 0 < (fdr := validation.check_number(fdr, "fdr")) < 1:
        raise InputError(f"fdr must lie between 0 and 1, as 0.05 does, and is {fdr:g}.")
    _refuse_invalid(DataOptions.among(locals()), n_samples)
    built = build_problem(X, 0.0, locals())
    covariance, allowed = built.problem.covariance, built.problem.penalty.allowed
    n_tests = covariance.n * (covariance.n - 1) // 2 if allowed is None else allowed.size
    if not n_tests:
        raise InputError("There is no pair to test: that takes two variables, which a prior links.")

    with blas_within_quota():
        vectors = _unit_vectors(built, n_samples, assume_centered, settings.options)
        if suits_full_tests(vectors):
            method, outcome = "full", full_tests(vectors, allowed, fdr)
        else:
            method = "neighbourhoods"
            outcome = Search(vectors, allowed, n_tests, settings.options).run(fdr)
        doubts = _doubts(outcome, vectors, covariance, n_samples or vectors.n_samples)
        notes = [*doubts, assumptions.note_on_inflation(outcome.inflation, vectors)]
        edges, adjusted = _discoveries(outcome.tested, n_tests, fdr)
        del vectors, outcome  # two arrays of the data's size
        result, failure = _estimate(covariance, edges, settings)
    checks.examine(built.observations, checks.FOR_ONE_FIT)  # now, since the tests refuse some sums
    for doubt in doubts:
        warn(doubt)
    table = _table(edges, adjusted, covariance.names)
    return EdgeTests(table, result, fdr, n_tests, method, [*filter(None, [*notes, failure])])


def _refuse_invalid(options: DataOptions, n_samples: int | None) -> None:
    if options.correlation in ("spearman", "polychoric"):
        raise InputError(
            f'The edge tests are not valid for correlation="{options.correlation}": use '
            'correlation="normal_scores", or select_alpha with bootstrap_edges.'
        )
    if options.precomputed and n_samples is None:
        raise InputError("A precomputed covariance needs n_samples, the count of its samples.")
    if not options.precomputed and n_samples is not None:
        raise InputError("n_samples goes with precomputed=True only: samples count themselves.")


def _unit_vectors(
    built: Built, n_samples: int | None, assume_centered: bool, options: Options
) -> UnitVectors:
    covariance = built.problem.covariance
    if isinstance(covariance, Formed):
        raise InputError(
            'The edge tests are not valid for missing="pairwise", since each pair has samples of '
            'its own: use missing="drop", or select_alpha with bootstrap_edges.'
        )
    degrees = covariance.degrees_of_freedom
    if degrees is None:
        degrees = validation.check_count(n_samples, "n_samples", 1) - (0 if assume_centered else 1)
    if degrees < _FEWEST_DEGREES:
        raise InputError(
            f"The edge tests need {_FEWEST_DEGREES} samples beyond the mean and any covariates "
            f"and factors, and there are {degrees}."
        )
    if isinstance(covariance, Samples):
        assert built.observations
        return vectors_of_samples(covariance, built.observations, options.memory_limit)
    return vectors_of_matrix(covariance, degrees)


def _doubts(
    outcome: Outcome, vectors: UnitVectors, covariance: Covariance, n_samples: int
) -> list[str]:
    """The reasons why the level may not hold."""
    doubts = [
        assumptions.doubt_on_order(outcome.residuals, vectors),
        assumptions.doubt_on_tails(outcome.residuals, vectors, covariance.correlation),
        assumptions.doubt_on_extremes(vectors, covariance.correlation),
        assumptions.doubt_on_factors(covariance, n_samples),
        assumptions.doubt_on_log_ratios(covariance, n_samples),
        "" if outcome.is_sparse else assumptions.DOUBT_ON_SPARSITY,
    ]
    return [doubt for doubt in doubts if doubt]


def _discoveries(tested: Tested, n_tests: int, fdr: float) -> tuple[Tested, Array]:
    """The significant pairs and their q-values, the most significant first."""
    adjusted = q_values(tested.p_values(), n_tests)
    edges, adjusted = tested.take(adjusted <= fdr), adjusted[adjusted <= fdr]
    order = np.lexsort((edges.pairs.keys(), -np.abs(edges.z)))
    return edges.take(order), adjusted[order]


def _estimate(
    covariance: Covariance, edges: Tested, settings: Settings
) -> tuple[GraphicalLassoResult | None, str]:
    """The maximum-likelihood estimate, or the reason why there is none."""
    try:
        return fit_on_edges(covariance, edges.pairs, settings), ""
    except (InfeasibleError, TooLargeError) as error:
        return None, f"{error} The tests stand without it."


def _table(edges: Tested, adjusted: Array, names: validation.Names) -> "pd.DataFrame":
    import pandas as pd

    ends = [edges.pairs.rows.astype(np.int64), edges.pairs.columns.astype(np.int64)]
    if names is not None:
        ends = [np.fromiter(names, object)[end] for end in ends]
    return pd.DataFrame(
        {
            "source": ends[0],
            "target": ends[1],
            "partial_correlation": edges.pairs.values,
            "z": edges.z,
            "p_value": edges.p_values(),
            "q_value": adjusted,
        }
    )
