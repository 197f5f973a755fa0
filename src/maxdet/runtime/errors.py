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


@public
class ConvergenceWarning(UserWarning):
    """A solver stopped short of its tolerance and returned its best iterate."""
