"""What maxdet raises and warns."""

from typing import Any

from maxdet.runtime.names import public


@public
class InputError(ValueError):
    """The input is malformed. The message names the place and the cause.

    Examples
    --------
    >>> import maxdet
    >>> try:
    ...     maxdet.graphical_lasso([[96.0, 12.0], [12.0, -61.0]], 0.1, precomputed=True)
    ... except maxdet.InputError as error:
    ...     print("variance" in str(error))
    True
    """


@public
class TooLargeError(InputError, MemoryError):
    """The problem would not fit in memory. Raised before allocating.

    It is both an `InputError` and a `MemoryError`. The message says what to change.

    Examples
    --------
    >>> import maxdet
    >>> import numpy as np
    >>> samples = np.random.default_rng(0).standard_normal((100, 2000))
    >>> try:
    ...     maxdet.threshold(samples, 0.5, memory_limit=1000)
    ... except maxdet.TooLargeError as error:
    ...     print("memory_limit" in str(error))
    True
    """


class CheckpointError(InputError, OSError):
    """The folder given for checkpoints cannot take them."""


@public
class InfeasibleError(ValueError):
    """The problem has no optimum.

    Parameters
    ----------
    message : str
        The cause, and what to change. The other two parameters are kept as attributes.
    clique : ndarray or None
        Variables whose fully specified submatrix is not positive definite.
    ray : sparse array or None
        A positive semidefinite matrix on the allowed pattern along which the objective falls
        without bound: its linear part (trace plus penalty) is not positive, up to rounding.

    Examples
    --------
    No positive definite matrix lies within alpha of these three correlations.

    >>> import maxdet
    >>> correlations = [[1.0, 0.9, 0.9], [0.9, 1.0, -0.9], [0.9, -0.9, 1.0]]
    >>> try:
    ...     maxdet.graphical_lasso(correlations, 0.01, precomputed=True)
    ... except maxdet.InfeasibleError as error:
    ...     print("alpha" in str(error))
    True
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

    Examples
    --------
    Make it an error, where no unconverged result may pass unseen.

    >>> import warnings
    >>> import maxdet
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", maxdet.ConvergenceWarning)
    ...     result = maxdet.graphical_lasso([[2.0, 1.0], [1.0, 2.0]], 0.5, precomputed=True)
    >>> result.converged
    True
    """


def derive_convergence_warning_from(category: type[UserWarning]) -> None:
    """Let filters on another library's warning catch ours, without importing it for every fit."""
    ConvergenceWarning.__bases__ = (category,)
