"""Compiling every kernel, or loading it from the cache, ahead of a timed call."""

import numpy as np

from maxdet.chordal.ordering import available_orderings
from maxdet.fitting.correlations import correlation_matrix
from maxdet.fitting.lasso import graphical_lasso
from maxdet.fitting.rough import RoughPath, SmallPath
from maxdet.problem.observations import Observations
from maxdet.problem.pairs import Pairs
from maxdet.problem.problem import Problem
from maxdet.runtime.inversion import invert_definite
from maxdet.screening.kernels.choice import screening_kernels
from maxdet.screening.options import Options
from maxdet.screening.thresholding import threshold
from maxdet.solvers.inverses.factoring import by_sparse_factor
from maxdet.solvers.joint.problem import JointProblem
from maxdet.solvers.joint.proximal import GROUP
from maxdet.solvers.joint.solve import solve_jointly
from maxdet.solvers.latent.model import Model
from maxdet.solvers.latent.solve import solve_latent
from maxdet.solvers.mdmc.completion import complete
from maxdet.solvers.pattern.pattern import Pattern
from maxdet.solvers.settings import INVERSIONS, Settings


def warm_up() -> None:
    """Run tiny problems through each code path, so that no later call waits for Numba.

    The first call on a machine compiles for some minutes. Later ones load from the cache.

    Examples
    --------
    >>> import maxdet
    >>> maxdet.warm_up()  # doctest: +SKIP
    """
    data = np.random.default_rng(0).standard_normal((600, 40))
    data += 0.3 * np.roll(data, 1, axis=1)
    for layout in (data, np.repeat(data, 2, axis=1)[:, ::2]):
        for kernel in {screening_kernels()[0], "float32", "float64"}:
            threshold(layout, 0.15, kernel=kernel)
    for ordering in ("auto", *available_orderings()):
        complete(threshold(data, 0.1).matrix, ordering=ordering)
    for inversion in INVERSIONS:
        graphical_lasso(data, 0.1, path=inversion)
    answers = np.column_stack([np.sign(data[:, :4]), data[:, 4:6]])
    gappy = np.where(np.eye(*answers.shape), np.nan, answers)
    for kind in ("spearman", "normal_scores", "polychoric"):
        correlation_matrix(answers, kind)
        correlation_matrix(gappy, kind, "pairwise")
    Observations.of(data).covariance(np.arange(100))
    # Only larger problems come to float32 sweeps on several threads, and to a sparse factor.
    wide = np.random.default_rng(0).standard_normal((40, 420))
    wide += 0.7 * np.roll(wide, 1, axis=1)
    graphical_lasso(wide, 0.35, standardize=True, tol=1e-9, path="dense")
    clusters = np.random.default_rng(0).standard_normal((40, 1600)).astype(np.float32)
    clusters += 1.3 * np.repeat(clusters[:, ::8], 8, axis=1)
    for alpha in (0.7, 0.52):  # many small components, then a large one
        graphical_lasso(clusters, alpha, standardize=True, path="dense")
    graphical_lasso(wide + wide[:, :1], 0.4, standardize=True, tol=1e-9, path="chordal")
    invert_definite(np.ones(1), 1)
    for size in (40, 1600):  # in float64, and in float32 with an order of its own
        alone = Problem.of(Observations.of(clusters[:, :size], standardize=True).covariance(), 0.5)
        twice = [alone.covariance] * 2
        solve_jointly(
            JointProblem([0, 1], twice, np.ones(2), alone.penalty, GROUP, 0.02), Settings()
        )
    for size in (40, 160):  # in float64 and in float32
        problem = Problem.of(Observations.of(wide[:, :size], standardize=True).covariance(), 0.3)
        _ = RoughPath(problem, Settings()).at(0.3).logdet
        SmallPath(problem, Settings()).at(0.3)
    hidden = Problem.of(Observations.of(wide + wide[:, :1], standardize=True).covariance(), 0.25)
    for settings in (Settings(options=Options(kernel=screening_kernels()[0])), Settings()):
        solve_latent(Model.of(hidden, 30.0, settings), 1e-6, None, lambda *_: None)
    nodes = np.arange(600, dtype=np.int32)
    chain = Pairs(nodes[:-1], nodes[1:], np.full(599, 0.1))
    for dtype in (np.float32, np.float64):
        x = np.append(np.ones(600), chain.values)
        by_sparse_factor(Pattern.of(600, chain), x, np.empty((600, 600), dtype))
