"""Sparse inverse covariance estimation: the graphical lasso and max-det matrix completion."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from maxdet.errors import ConvergenceWarning, InfeasibleError, InputError, TooLargeError

if TYPE_CHECKING:
    from maxdet.chordal.embedding import ChordalEmbedding, chordal_embedding
    from maxdet.compiling import warm_up
    from maxdet.covariance.kernels import screening_kernels
    from maxdet.covariance.thresholding import Thresholded, threshold
    from maxdet.estimators import GraphicalLasso, GraphicalLassoCV
    from maxdet.lasso import graphical_lasso, optimality_residual
    from maxdet.path import GraphicalLassoPath, graphical_lasso_path
    from maxdet.result import GraphicalLassoResult
    from maxdet.runtime.threads import use_threads
    from maxdet.solvers.mdmc import Completion, complete

__version__ = "0.1.0"

__all__ = [
    "ChordalEmbedding",
    "Completion",
    "ConvergenceWarning",
    "GraphicalLasso",
    "GraphicalLassoCV",
    "GraphicalLassoPath",
    "GraphicalLassoResult",
    "InfeasibleError",
    "InputError",
    "Thresholded",
    "TooLargeError",
    "chordal_embedding",
    "complete",
    "graphical_lasso",
    "graphical_lasso_path",
    "optimality_residual",
    "screening_kernels",
    "threshold",
    "use_threads",
    "warm_up",
]

# Imported on first use, so that `import maxdet` does not wait for Numba and SciPy.
_HOMES = {
    "ChordalEmbedding": "chordal.embedding",
    "Completion": "solvers.mdmc",
    "GraphicalLasso": "estimators",
    "GraphicalLassoCV": "estimators",
    "GraphicalLassoPath": "path",
    "GraphicalLassoResult": "result",
    "Thresholded": "covariance.thresholding",
    "chordal_embedding": "chordal.embedding",
    "complete": "solvers.mdmc",
    "graphical_lasso": "lasso",
    "graphical_lasso_path": "path",
    "optimality_residual": "lasso",
    "screening_kernels": "covariance.kernels",
    "threshold": "covariance.thresholding",
    "use_threads": "runtime.threads",
    "warm_up": "compiling",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'maxdet' has no attribute {name!r}")
    return getattr(import_module(f"maxdet.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
