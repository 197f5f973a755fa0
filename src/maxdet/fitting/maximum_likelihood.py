"""The maximum-likelihood estimate on given edges: the inverse of the paper's completion.

It is the graphical lasso with those edges as its prior and no penalty. Nothing then keeps it well
conditioned, or even in existence, so the edges are examined first and the steps are rationed.
"""

import math
from dataclasses import replace
from time import perf_counter

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.csgraph import connected_components

from maxdet.chordal.embedding import embed
from maxdet.chordal.ordering import available_orderings
from maxdet.estimate.result import GraphicalLassoResult
from maxdet.fitting.fit import SMALL_PROBLEM, exact_result
from maxdet.problem.pairs import Pairs
from maxdet.problem.penalty import Penalty
from maxdet.problem.problem import Covariance, Problem
from maxdet.problem.validation import Names, counted, label
from maxdet.runtime.errors import InfeasibleError, TooLargeError
from maxdet.runtime.jit import Array
from maxdet.runtime.threads import blas_within_quota
from maxdet.screening.screen import Screened, screen
from maxdet.solvers.settings import Settings

_NONE = "There is no maximum-likelihood estimate on these edges"
_NOT_FOUND = "No maximum-likelihood estimate was found on these edges"
_PERFECT = 1 - 1e-10  # a correlation that float64 cannot tell from one, once it is inverted
_SMALL_CORE = 40  # variables; so few are worth a try, however many edges they have
_DOUBTFUL_STEPS = 50  # where there may be no estimate; those that existed took under 30
_NAMES_SHOWN = 5
# An estimate that has not converged after so many steps, or twice or four times as many, is
# examined for a direction in which its precision is huge and the data vary far less than it says.
_PROBING_STEPS = 12
_HUGE_PRECISION = 100.0
_SMALL_SHARE = 0.2

# A unit of work is one edge times one variable that it reaches. The budget is about 40 steps on
# 15,000 edges among 1,700 strongly coupled genes, and as much again for every 10,000 variables.
_BUDGET = 1e9
_VARIABLES_PER_BUDGET = 10_000
_FEWEST_STEPS = 10  # even a well-conditioned estimate may need so many
_LEAST_REACH = 300  # what an edge costs where the inverse decays, or its factor is sparse
_FLOPS_PER_UNIT = 10
_NEGLIGIBLE = 1e-5  # an entry of the inverse that the solver may drop


def fit_on_edges(
    covariance: Covariance,
    edges: Pairs | sparse.sparray,
    settings: Settings | None = None,
    *,
    start: sparse.csr_array | None = None,
    effort: float = 1.0,
) -> GraphicalLassoResult:
    """The certified minimum of tr(CX) - log det X among the X that are zero off these edges.

    Parameters
    ----------
    covariance : Samples or Precomputed
        Only its diagonal and its entries on the edges matter.
    edges : Pairs, or a symmetric sparse matrix
        The pairs, or the entries stored above the diagonal. Their values are ignored.
    settings : Settings
        The tolerance, the most steps, and the limits of memory.
    start : sparse array
        A positive definite matrix on the edges, near the answer.
    effort : float
        Multiplies the budget of work. It may be infinite.

    Raises
    ------
    InfeasibleError
        If there is no such estimate, or the solver found none.
    TooLargeError
        If it would take more than the budget of work, or would not fit in memory.
    """
    began = perf_counter()
    settings = settings or Settings()
    allowed = (edges if isinstance(edges, Pairs) else Pairs.of(edges)).sorted()
    graph = allowed.to_graph(covariance.n)
    is_doubtful = _are_samples_few(graph, covariance)
    wanted = min(settings.max_iter, _DOUBTFUL_STEPS) if is_doubtful else settings.max_iter
    with blas_within_quota():
        screened = screen(Problem(covariance, Penalty(0.0, None, allowed)), settings.options)
        correlations = screened.pairs.scaled(screened.covariance.variances**-0.5)
        _refuse_perfect(correlations, covariance.names)
        steps = _affordable_steps(graph, correlations, effort, wanted)
        screened_at = perf_counter()
        solve = _solve_with_probes if _has_ample_samples(covariance) else _solve
        result, failure = solve(screened, replace(settings, max_iter=steps), start)
    if failure and steps < wanted and result.n_iter >= steps:
        raise _too_costly(allowed.size)
    if failure and is_doubtful:
        raise InfeasibleError(f"{_NOT_FOUND}, and with so few samples there may be none.")
    if failure:
        raise InfeasibleError(f"{_NOT_FOUND}. {failure}")
    seconds = {"threshold": screened_at - began, "solve": perf_counter() - screened_at}
    return replace(result, seconds=seconds)


def _solve(
    screened: Screened, settings: Settings, start: sparse.csr_array | None
) -> tuple[GraphicalLassoResult, str | None]:
    try:
        return exact_result(screened, settings, start)
    except InfeasibleError as error:
        raise InfeasibleError(
            f"{_NONE}: no positive definite matrix has the data's covariances on all of them.",
            ray=error.ray,
        ) from None


def _has_ample_samples(covariance: Covariance) -> bool:
    """Whether a small covariance could be singular only because its variables are dependent."""
    return covariance.n <= min(covariance.degrees_of_freedom or 0, SMALL_PROBLEM)


def _solve_with_probes(
    screened: Screened, settings: Settings, start: sparse.csr_array | None
) -> tuple[GraphicalLassoResult, str | None]:
    """Sum scores, log-ratios and removed components leave a sum of the variables constant.

    If the edges can nearly express that sum, the estimate grows along it for hundreds of steps,
    which get ever dearer. It then describes the constraint, and is not worth waiting for.
    """
    taken = 0
    while True:
        steps = min(max(taken, _PROBING_STEPS), settings.max_iter - taken)
        result, failure = _solve(screened, replace(settings, max_iter=steps), start)
        if not failure or result.n_iter < steps or taken + steps == settings.max_iter:
            return replace(result, n_iter=taken + result.n_iter), failure
        if _runs_away(result.precision, screened.covariance):
            raise InfeasibleError(
                f"{_NOT_FOUND}: the variables are linearly dependent, and these edges let it grow "
                "along that dependence."
            )
        taken += steps
        start = result.precision


def _runs_away(precision: sparse.csr_array, covariance: Covariance) -> bool:
    n = covariance.n
    sizes = np.sqrt(covariance.variances)
    on_unit_scale = precision.toarray() * np.outer(sizes, sizes)
    (largest,), direction = linalg.eigh(on_unit_scale, subset_by_index=[n - 1, n - 1])
    if largest < _HUGE_PRECISION:
        return False
    variance = direction[:, 0] @ covariance.correlations(np.arange(n)) @ direction[:, 0]
    return bool(variance * largest < _SMALL_SHARE)


def _are_samples_few(graph: sparse.csr_array, covariance: Covariance) -> bool:
    """Whether their number puts an estimate in doubt. Raises if it leaves no real hope.

    Data in general position have one if the variables can be taken away one by one, each with fewer
    neighbours left than the covariance has rank (Gross and Sullivant, 2018). The core is the rest.
    """
    rank = covariance.degrees_of_freedom
    if rank is None or not covariance.semidefinite:
        return False
    core = _core(graph, rank)
    if not len(core):
        return False
    size = len(core)
    n_edges = graph[core][:, core].nnz // 2
    culprits = f"{size:,} variables ({_listed(core, covariance.names)})"
    freedom = f"the samples have {counted(rank, 'degree')} of freedom"
    if n_edges == size * (size - 1) // 2:
        raise InfeasibleError(f"{_NONE}: {culprits} are all linked, and {freedom}.", clique=core)
    free_values = size * rank - rank * (rank - 1) // 2  # of a symmetric matrix of that rank
    if size > _SMALL_CORE and size + n_edges > free_values:
        raise InfeasibleError(
            f"A maximum-likelihood estimate on these edges is unlikely to exist, and was not "
            f"sought: {culprits} have {n_edges:,} edges among them, and {freedom}, which can "
            f"determine {free_values - size:,}."
        )
    return True


def _core(graph: sparse.csr_array, degree: int) -> Array:
    """The largest set of variables in which each has at least this many neighbours."""
    degrees = np.diff(graph.indptr)
    is_left = np.ones(len(degrees), bool)
    leaving = np.flatnonzero(degrees < degree)
    while len(leaving):
        is_left[leaving] = False
        neighbours, losses = np.unique(graph[leaving].indices, return_counts=True)
        degrees[neighbours] -= losses
        leaving = neighbours[is_left[neighbours] & (degrees[neighbours] < degree)]
    return np.flatnonzero(is_left)


def _refuse_perfect(correlations: Pairs, names: Names) -> None:
    perfect = correlations.take(np.abs(correlations.values) >= _PERFECT)
    if perfect.size:
        first, second = int(perfect.rows[0]), int(perfect.columns[0])
        raise InfeasibleError(
            f"{_NONE}: variables {label(first, names)} and {label(second, names)} are linked, and "
            f"their correlation is {perfect.values[0]:.3g}. Leave one of them out.",
            clique=np.array([first, second]),
        )


def _affordable_steps(
    graph: sparse.csr_array, correlations: Pairs, effort: float, wanted: int
) -> int:
    """By the cheapest of three ways to invert: densely, by decay, or by a sparse factor."""
    budget = effort * _BUDGET * (1 + graph.shape[0] / _VARIABLES_PER_BUDGET)
    component = connected_components(graph, directed=False)[1]
    work = float(np.bincount(component)[component[correlations.rows]].sum())
    work = min(work, correlations.size * _reach(correlations, graph.shape[0]))
    if work * wanted > budget:
        flops = embed(graph, available_orderings()[0]).flops
        work = min(work, _LEAST_REACH * correlations.size + flops / _FLOPS_PER_UNIT)
    if work * wanted <= budget:
        return wanted
    if work * _FEWEST_STEPS > budget:
        raise _too_costly(correlations.size)
    return int(budget / work)


def _reach(correlations: Pairs, n: int) -> float:
    """About how many entries in a column of the inverse matter, if the graph were a tree."""
    growth = _branching(correlations.with_values(np.ones(correlations.size)), n)
    decay = _branching(correlations, n)
    if decay >= 1:
        return n
    if decay <= 0 or growth <= 1:
        return _LEAST_REACH
    depth = math.log(_NEGLIGIBLE) / math.log(decay / growth)
    return max(math.exp(min(depth * math.log(growth), math.log(n))), _LEAST_REACH)


def _branching(edges: Pairs, n: int) -> float:
    """By how much the sum over all walks of their edges' product grows with each further edge."""
    sizes = np.abs(edges.values)
    sums = np.bincount(edges.rows, sizes, n) + np.bincount(edges.columns, sizes, n)
    return float((sums @ sums - 2 * sizes @ sizes) / (sums.sum() or 1.0))


def _too_costly(n_edges: int) -> TooLargeError:
    return TooLargeError(
        f"The maximum-likelihood estimate on these {n_edges:,} edges would take more than the "
        "budget of work, because they link many variables strongly."
    )


def _listed(variables: Array, names: Names) -> str:
    shown = [label(int(variable), names) for variable in variables[:_NAMES_SHOWN]]
    if len(variables) > _NAMES_SHOWN:
        shown.append("...")
    return ", ".join(shown)
