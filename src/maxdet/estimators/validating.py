"""scikit-learn's checks of a table, extended to the tables that only maxdet reads."""

from typing import Any

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_array, validate_data

from maxdet.problem.frames import Named, as_named
from maxdet.problem.types import Data


def validated(
    estimator: BaseEstimator, X: Data, *, reset: bool = True, **limits: Any
) -> tuple[Data, Any]:
    """The table, with its labels if it has any; and its values, as `check_array` makes them.

    The names and the count of the variables are stored on `reset`, and otherwise compared.
    """
    table = as_named(X)
    if not isinstance(table, Named):
        values = validate_data(estimator, table, reset=reset, **limits)
        return table if hasattr(table, "columns") else values, values
    import pandas as pd

    values = check_array(table.values, estimator=estimator, input_name="X", **limits)
    header = pd.DataFrame(np.empty((0, values.shape[1])), columns=table.columns)
    validate_data(estimator, header, reset=reset, skip_check_array=True)
    return table, values
