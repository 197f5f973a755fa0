"""Tiny problems that between them call every kernel, as real ones do.

Each should take some milliseconds once compiled. A new kernel needs a rehearsal that reaches it,
and tests/runtime/test_warm_up.py names those that have none.
"""

from contextlib import suppress

import numpy as np
from scipy import sparse

import maxdet
from maxdet.chordal.ordering import available_orderings
from maxdet.chordal.panels import WIDTH
from maxdet.estimate.centrality.measures import centralities
from maxdet.fitting.rough import RoughPath, SmallPath
from maxdet.problem.observations import Observations
from maxdet.problem.pairs import Pairs
from maxdet.problem.problem import Problem
from maxdet.runtime.compiler.helpers import Job
from maxdet.runtime.inversion import invert_definite
from maxdet.runtime.jit import Array
from maxdet.screening.options import Options
from maxdet.solvers.exact.ascent.extrapolation import add_product
from maxdet.solvers.inverses.chordal import ChordalInverter
from maxdet.solvers.inverses.factoring import by_sparse_factor
from maxdet.solvers.joint.problem import JointProblem
from maxdet.solvers.joint.proximal import GROUP
from maxdet.solvers.joint.solve import solve_jointly
from maxdet.solvers.latent.model import Model
from maxdet.solvers.latent.solve import solve_latent
from maxdet.solvers.pattern.pattern import Pattern
from maxdet.solvers.pattern.workspace import DenseWorkspace
from maxdet.solvers.settings import Settings


def _chain(count: int = 600, n: int = 40, coupling: float = 0.3) -> Array:
    """Samples in which each variable leans on the one before."""
    samples = np.random.default_rng(0).standard_normal((count, n))
    return samples + coupling * np.roll(samples, 1, axis=1)


def _wide(n: int = 420) -> Array:
    return _chain(40, 420, 0.7)[:, :n]


def _with_a_factor() -> Array:
    return _wide() + _wide(1)


def _clusters(n: int = 1600) -> Array:
    samples = np.random.default_rng(0).standard_normal((40, 1600)).astype(np.float32)
    return (samples + 1.3 * np.repeat(samples[:, ::8], 8, axis=1))[:, :n]


def _chain_precision(n: int) -> tuple[Pattern, Array]:
    nodes = np.arange(n, dtype=np.int32)
    chain = Pairs(nodes[:-1], nodes[1:], np.full(n - 1, 0.1))
    return Pattern.of(n, chain), np.append(np.ones(n), chain.values)


def _problem(samples: Array, alpha: float) -> Problem:
    return Problem.of(Observations.of(samples, standardize=True).covariance(), alpha)


def small_fit() -> None:
    maxdet.graphical_lasso(np.corrcoef(_chain().T), 0.1, precomputed=True)


def paths() -> None:
    for n in (40, 160):  # in float64 and in float32
        problem = _problem(_wide(n), 0.3)
        _ = RoughPath(problem, Settings()).at(0.3).logdet
        SmallPath(problem, Settings()).at(0.3)


def ascent_in_float32() -> None:
    maxdet.graphical_lasso(_wide(160), 0.3, standardize=True, path="dense")


def ascent_on_threads() -> None:
    for tol in (1e-7, 1e-9):  # which end in fixed point and in float64
        maxdet.graphical_lasso(_wide(), 0.35, standardize=True, tol=tol, path="dense")


def leaps() -> None:
    single = DenseWorkspace.of(np.array([0, 1]), np.float32)
    for workspace in (single, single.in_fixed_point(), single.in_double()):
        column = np.zeros((workspace.strides[0], 1), np.float32)
        add_product(workspace, column, column.T, (0, 1))


def large_ascent() -> None:
    for alpha in (0.7, 0.52):  # many small components, then a large one
        maxdet.graphical_lasso(_clusters(), alpha, standardize=True, path="dense")


def dense_inversion() -> None:
    invert_definite(np.ones(1), 1)


def _joint_fit(n: int) -> None:
    alone = _problem(_clusters(n), 0.5)
    twice = [alone.covariance] * 2
    solve_jointly(JointProblem([0, 1], twice, np.ones(2), alone.penalty, GROUP, 0.02), Settings())


def small_joint_fit() -> None:
    _joint_fit(40)


def large_joint_fit() -> None:
    _joint_fit(1600)  # in float32, with an order of its own


def edge_tests() -> None:
    maxdet.significant_edges(_wide(60))


def completion() -> None:
    for ordering in ("auto", *available_orderings()):
        maxdet.complete(maxdet.threshold(_chain(), 0.1).matrix, ordering=ordering)
    band = sparse.diags_array([1.0, 1.0], offsets=[-1, 1], shape=(40, 40))
    for prior in (None, band):
        maxdet.graphical_lasso(_chain(), 0.1, method="mdmc", prior=prior)


def chordal_fit() -> None:
    maxdet.graphical_lasso(_chain(), 0.1, path="chordal")


def working_sets() -> None:
    maxdet.graphical_lasso(_with_a_factor(), 0.4, standardize=True, tol=1e-9, path="chordal")


def inversion_by_a_sparse_factor() -> None:
    pattern, x = _chain_precision(600)
    for dtype in (np.float32, np.float64):
        by_sparse_factor(pattern, x, np.empty((600, 600), dtype))


def newton_steps_on_a_factor() -> None:
    pattern, x = _chain_precision(5)
    embedding, nodes = pattern.embedding, pattern.supernodes
    if inverse := ChordalInverter(pattern, embedding, nodes).invert(x, 0.0):
        inverse.hessian(pattern, np.arange(pattern.size))(x)


def wide_clique() -> None:
    maxdet.complete(np.eye(WIDTH + 1) + 0.01)


def refusal_to_complete() -> None:
    with suppress(maxdet.InfeasibleError):
        maxdet.complete(1.9 * np.eye(3) - 0.9)


def warm_starts() -> None:
    for n in (40, 160):  # in float64 and in float32
        start = maxdet.graphical_lasso(_wide(n), 0.5, standardize=True)
        maxdet.graphical_lasso(_wide(n), 0.45, standardize=True, start=start, path="dense")


def pushing() -> None:
    maxdet.graphical_lasso(_chain(), 0.1, path="push")


def latent_fit() -> None:
    hidden = _problem(_with_a_factor(), 0.25)
    for kernel in (maxdet.screening_kernels()[0], "auto"):
        model = Model.of(hidden, 30.0, Settings(options=Options(kernel=kernel)))
        solve_latent(model, 1e-6, None, lambda *_: None)


def screening() -> None:
    for kernel in {maxdet.screening_kernels()[0], "float32", "float64"}:
        maxdet.threshold(_chain(), 0.15, kernel=kernel)


def layouts() -> None:
    for dtype in (np.float64, np.float32):
        samples = _chain().astype(dtype)
        for layout in (samples, np.asfortranarray(samples), samples[:, ::2]):
            maxdet.threshold(layout, 0.15)


def resamples() -> None:
    for dtype in (np.float64, np.float32, np.int64, np.int8):
        samples = (4 * _chain()).astype(dtype)
        for layout in (samples, np.asfortranarray(samples)):
            observations = Observations.of(layout)
            observations.covariance()
            observations.covariance(np.arange(100))


def sparse_samples() -> None:
    for dtype in (np.float64, np.float32, np.int64):
        samples = sparse.csc_array(np.maximum(4 * _chain(), 0).astype(dtype))
        maxdet.threshold(samples, 0.15, correlation="spearman")
        Observations.of(samples).covariance(np.arange(100))


def _correlate(kinds: list[str]) -> None:
    answers = _chain(n=6)
    answers[:, :4] = np.sign(answers[:, :4])
    gappy = np.where(np.eye(*answers.shape), np.nan, answers)
    for kind in kinds:
        maxdet.correlation_matrix(answers, kind)
        maxdet.correlation_matrix(gappy, kind, "pairwise")


def ranks() -> None:
    _correlate(["pearson", "spearman", "normal_scores"])


def ordinal_answers() -> None:
    _correlate(["polychoric"])


def communities() -> None:
    centralities(sparse.csr_array(np.eye(3) - 0.1), ["community"])


def shortest_routes() -> None:
    centralities(sparse.csr_array(np.eye(3) - 0.1), ["betweenness"])


# Neighbours have callees in common, which a process translates only once.
OF_THRESHOLD: list[Job] = [screening, layouts]
OF_MDMC: list[Job] = [*OF_THRESHOLD, completion, wide_clique]
OF_GRAPHICAL_LASSO: list[Job] = [
    small_fit,
    ascent_in_float32,
    ascent_on_threads,
    leaps,
    large_ascent,
    dense_inversion,
    *OF_MDMC,
    chordal_fit,
    newton_steps_on_a_factor,
    working_sets,
    inversion_by_a_sparse_factor,
    pushing,
]
REHEARSALS: list[Job] = [
    paths,
    small_joint_fit,
    large_joint_fit,
    *OF_GRAPHICAL_LASSO,
    refusal_to_complete,
    warm_starts,
    latent_fit,
    edge_tests,
    resamples,
    sparse_samples,
    ranks,
    ordinal_answers,
    communities,
    shortest_routes,
]
