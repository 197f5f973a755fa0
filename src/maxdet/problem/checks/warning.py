"""The warning that the checks give, and how it lists variables."""

from collections.abc import Sequence
from typing import Any

from maxdet.problem.validation import Names, label
from maxdet.runtime.names import public
from maxdet.runtime.warning import warn

_NAMED = 6  # variables in one list


@public
class DataWarning(UserWarning):
    """The data has copies, sums, ties or gaps that will distort its network.

    Parameters
    ----------
    message : str
        What was found, and what to do about it.
    columns : sequence
        The variables that it advises leaving out: their names, or else their positions. They are
        kept as an attribute.

    Examples
    --------
    >>> import warnings
    >>> import maxdet, numpy as np
    >>> X = np.random.default_rng(0).normal(size=(100, 5))
    >>> X[:, 3] = X[:, 0] + X[:, 1]
    >>> with warnings.catch_warnings(record=True, action="always") as caught:
    ...     result = maxdet.graphical_lasso(X, 0.3)
    >>> caught[0].category is maxdet.DataWarning, caught[0].message.columns
    (True, [3])
    """

    def __init__(self, message: str, columns: Sequence[Any] = ()) -> None:
        super().__init__(message)
        self.columns = list(columns)


def warn_of_data(message: str, left_out: Sequence[int] = (), names: Names = None) -> None:
    """`left_out` are the variables that the message advises leaving out."""
    warn(DataWarning(message, left_out if names is None else [names[k] for k in left_out]))


def listed(variables: Sequence[int], names: Names) -> str:
    """Such as "'a', 'b' and 'c'". A long list ends with a count."""
    shown = [label(variable, names) for variable in variables[:_NAMED]]
    if len(variables) > _NAMED:
        shown.append(f"{len(variables) - _NAMED:,} more")
    *first, last = shown
    return f"{', '.join(first)} and {last}" if first else last
