"""Sparse inverse covariance estimation: the graphical lasso and max-det matrix completion."""

from contextlib import suppress
from importlib import import_module
from typing import TYPE_CHECKING, Any

from maxdet.runtime.errors import ConvergenceWarning, InfeasibleError, InputError, TooLargeError
from maxdet.runtime.names import OLD_MODULES, answer_to_old_names

if TYPE_CHECKING:
    from maxdet.chordal.embedding import ChordalEmbedding, chordal_embedding
    from maxdet.estimate.joint import JointResult
    from maxdet.estimate.latent import LatentResult
    from maxdet.estimate.result import GraphicalLassoResult
    from maxdet.estimators import GraphicalLasso, GraphicalLassoCV, GraphicalLassoSelect
    from maxdet.estimators.joint import JointGraphicalLasso
    from maxdet.estimators.latent import LatentGraphicalLasso
    from maxdet.estimators.tested import GraphicalLassoFDR
    from maxdet.fitting.compiling import warm_up
    from maxdet.fitting.correlations import correlation_matrix
    from maxdet.fitting.lasso import graphical_lasso, optimality_residual
    from maxdet.fitting.path import GraphicalLassoPath, PathPoint, graphical_lasso_path
    from maxdet.inference.contrast.compare import compare_networks
    from maxdet.inference.contrast.comparison import NetworkComparison
    from maxdet.inference.significance import EdgeTests, significant_edges
    from maxdet.inference.stability import CentralityStability, centrality_stability
    from maxdet.io.dataframes import SparseTable, read_table
    from maxdet.problem.checks.warning import DataWarning
    from maxdet.runtime.threads import use_threads
    from maxdet.screening.kernels.choice import screening_kernels
    from maxdet.screening.thresholding import Thresholded, threshold
    from maxdet.selection.bootstrap import bootstrap_edges
    from maxdet.selection.joint import joint_graphical_lasso
    from maxdet.selection.latent.lasso import latent_graphical_lasso
    from maxdet.selection.plotting import plot_bootstrap
    from maxdet.selection.select import AlphaSelection, select_alpha
    from maxdet.solvers.mdmc.completion import Completion, complete
    from maxdet.solvers.mdmc.dual_newton import NewtonStep

__version__ = "0.1.0"

__all__ = [
    "AlphaSelection",
    "CentralityStability",
    "ChordalEmbedding",
    "Completion",
    "ConvergenceWarning",
    "DataWarning",
    "EdgeTests",
    "GraphicalLasso",
    "GraphicalLassoCV",
    "GraphicalLassoFDR",
    "GraphicalLassoPath",
    "GraphicalLassoResult",
    "GraphicalLassoSelect",
    "InfeasibleError",
    "InputError",
    "JointGraphicalLasso",
    "JointResult",
    "LatentGraphicalLasso",
    "LatentResult",
    "NetworkComparison",
    "NewtonStep",
    "PathPoint",
    "SparseTable",
    "Thresholded",
    "TooLargeError",
    "bootstrap_edges",
    "centrality_stability",
    "chordal_embedding",
    "compare_networks",
    "complete",
    "correlation_matrix",
    "graphical_lasso",
    "graphical_lasso_path",
    "joint_graphical_lasso",
    "latent_graphical_lasso",
    "optimality_residual",
    "plot_bootstrap",
    "read_table",
    "screening_kernels",
    "select_alpha",
    "significant_edges",
    "threshold",
    "use_threads",
    "warm_up",
]

# Imported on first use, so that `import maxdet` does not wait for Numba and SciPy.
_HOMES = {
    "AlphaSelection": "selection.select",
    "CentralityStability": "inference.stability",
    "ChordalEmbedding": "chordal.embedding",
    "Completion": "solvers.mdmc.completion",
    "DataWarning": "problem.checks.warning",
    "EdgeTests": "inference.significance",
    "GraphicalLasso": "estimators",
    "GraphicalLassoCV": "estimators",
    "GraphicalLassoFDR": "estimators.tested",
    "GraphicalLassoPath": "fitting.path",
    "GraphicalLassoResult": "estimate.result",
    "GraphicalLassoSelect": "estimators",
    "JointGraphicalLasso": "estimators.joint",
    "JointResult": "estimate.joint",
    "LatentGraphicalLasso": "estimators.latent",
    "LatentResult": "estimate.latent",
    "NetworkComparison": "inference.contrast.comparison",
    "NewtonStep": "solvers.mdmc.dual_newton",
    "PathPoint": "fitting.path",
    "SparseTable": "io.dataframes",
    "Thresholded": "screening.thresholding",
    "bootstrap_edges": "selection.bootstrap",
    "centrality_stability": "inference.stability",
    "chordal_embedding": "chordal.embedding",
    "compare_networks": "inference.contrast.compare",
    "complete": "solvers.mdmc.completion",
    "correlation_matrix": "fitting.correlations",
    "graphical_lasso": "fitting.lasso",
    "graphical_lasso_path": "fitting.path",
    "joint_graphical_lasso": "selection.joint",
    "latent_graphical_lasso": "selection.latent.lasso",
    "optimality_residual": "fitting.lasso",
    "plot_bootstrap": "selection.plotting",
    "read_table": "io.dataframes",
    "screening_kernels": "screening.kernels.choice",
    "select_alpha": "selection.select",
    "significant_edges": "inference.significance",
    "threshold": "screening.thresholding",
    "use_threads": "runtime.threads",
    "warm_up": "fitting.compiling",
}

answer_to_old_names()

# pandas and scikit-learn need these. Python refuses to load them once the main thread has ended,
# which may be before another thread first uses a name above.
with suppress(RuntimeError):
    import_module("concurrent.futures.thread")
    import_module("concurrent.futures.process")


def __getattr__(name: str) -> Any:
    if name == "sklearn" or f"maxdet.{name}" in OLD_MODULES:
        return import_module(f"maxdet.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module 'maxdet' has no attribute {name!r}")
    return getattr(import_module(f"maxdet.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
