"""What maxdet raises and warns."""

from typing import Any

from maxdet.runtime.names import public


@public
class InputError(ValueError):
    """The input is malformed. The message names the place and the cause."""


@public
class TooLargeError(InputError, MemoryError):
    """The problem would not fit in memory. Raised before allocating."""


@public
class InfeasibleError(ValueError):
    """The problem has no optimum.

    Attributes
    ----------
    clique : ndarray or None
        Variables whose fully specified submatrix is not positive definite.
    ray : sparse array or None
        A positive semidefinite matrix on the allowed pattern along which the objective falls
        without bound: its linear part (trace plus penalty) is not positive, up to rounding.
    """

    def __init__(self, message: str, *, clique: Any = None, ray: Any = None) -> None:
        super().__init__(message)
        self.clique = clique
        self.ray = ray


class _Warning(UserWarning):
    """Python lets a class's base be replaced only if that base is not built in."""


@public
class ConvergenceWarning(_Warning):
    """A solver stopped short of its tolerance and returned its best iterate.

    Once an estimator has been imported, it is a subclass of scikit-learn's `ConvergenceWarning`.
    """


def derive_convergence_warning_from(category: type[UserWarning]) -> None:
    """Let filters on another library's warning catch ours, without importing it for every fit."""
    ConvergenceWarning.__bases__ = (category,)
