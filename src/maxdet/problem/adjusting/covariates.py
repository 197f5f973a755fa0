"""Users' covariates as a design matrix, with a row for each sample."""

from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import linalg, sparse

from maxdet.problem.frames import Named
from maxdet.problem.validation import counted, dense
from maxdet.runtime.errors import InputError
from maxdet.runtime.jit import Array
from maxdet.runtime.memory import require_memory
from maxdet.runtime.warning import warn

if TYPE_CHECKING:
    import pandas as pd

# Each covariate's name, and its categories or None if it is a number.
Coding = dict[str, list[str] | None]

_COLLINEAR = 1e-6  # of a covariate's spread: what the others leave of it in float32
_CONSTANT = 1e-14  # of its size: a smaller range is rounding error


@dataclass(frozen=True, eq=False)
class Covariates:
    """`design` has a column for each number, and an indicator for every category."""

    coding: Coding
    design: Array

    @classmethod
    def none(cls, count: int) -> "Covariates":
        return cls({}, np.empty((count, 0)))

    @classmethod
    def of(cls, table: "pd.DataFrame") -> "Covariates":
        """From a table without gaps. Refuses covariates whose effects cannot be told apart."""
        coding = {name: _categories(name, column) for name, column in table.items()}
        _refuse_too_many(coding, len(table))
        covariates = cls(coding, _design(table, coding))
        covariates._refuse_dependent()
        return covariates

    @classmethod
    def coded(cls, table: "pd.DataFrame", coding: Coding) -> "Covariates":
        """Those of new samples, coded as the fitted ones were. A gap becomes NaN."""
        return cls(coding, _design(table, coding))

    @property
    def names(self) -> tuple[str, ...] | None:
        return tuple(self.coding) or None

    @property
    def rank(self) -> int:
        """Of the whole table's centred design."""
        return sum(_ranks(self.coding).values())

    def of_rows(self, rows: Array | None) -> "Covariates":
        return self if rows is None else Covariates(self.coding, self.design[rows])

    @property
    def is_indicator(self) -> Array:
        """For each column of the design."""
        is_categorical = [categories is not None for categories in self.coding.values()]
        return np.repeat(is_categorical, _widths(self.coding))

    def _refuse_dependent(self) -> None:
        names = np.repeat(list(self.coding), _widths(self.coding)).tolist()
        is_constant = np.ptp(self.design, axis=0) <= _CONSTANT * np.abs(self.design).max(axis=0)
        if is_constant.any():
            raise InputError(
                f"The covariate {names[is_constant.argmax()]!r} is constant: leave it out. The "
                "mean is always removed."
            )
        # A covariate's last indicator is what its others leave.
        is_last = np.append(np.not_equal(names[:-1], names[1:]), True)
        free = np.flatnonzero(~(self.is_indicator & is_last))
        centred = self.design[:, free] - self.design[:, free].mean(axis=0)
        triangle = np.asarray(np.linalg.qr(centred / np.linalg.norm(centred, axis=0), mode="r"))
        if (dependent := np.flatnonzero(np.abs(triangle.diagonal()) < _COLLINEAR)).size:
            k = dependent[0]
            shares = np.abs(linalg.solve_triangular(triangle[:k, :k], triangle[:k, k]))
            involved = [*free[:k][shares > _COLLINEAR**0.5 * shares.max()], free[k]]
            *others, last = dict.fromkeys(repr(names[column]) for column in involved)
            raise InputError(
                f"The covariates {', '.join(others)} and {last} are collinear, so their effects "
                "cannot be told apart: leave one out."
            )


def matched_table(given: Any, labels: Any, count: int, what: str = "covariates") -> "pd.DataFrame":
    """The covariates of `count` samples in their order, with names that are text.

    `what` is the argument that they came in, if that is another.
    """
    table = _as_frame(given, what)
    if not table.columns.is_unique:
        name = table.columns[table.columns.duplicated()][0]
        raise InputError(f"Two {what} are named {name!r}: rename one.")
    if (order := _order_by_label(table.index, labels, _has_labels(given), what)) is not None:
        return table.iloc[order]
    if len(table) != count:
        raise InputError(
            f"{what} has {counted(len(table), 'row')}, but there are {count:,} samples. It "
            "takes values, with a row for each sample."
        )
    return table


def matched_columns(table: "pd.DataFrame", names: list[str]) -> "pd.DataFrame":
    """New samples' covariates under the fitted ones' names: by position if either has none."""
    if set(names) <= set(table.columns):
        return table[names]
    if table.shape[1] == len(names) and (_are_positions(table.columns) or _are_positions(names)):
        return table.set_axis(names, axis=1)
    raise InputError(f"The covariates are {list(table.columns)}, but the fit had {names}.")


def rows_with_gaps(table: "pd.DataFrame", labels: Any, may_miss: bool) -> Array:
    is_absent = table.isna().to_numpy(bool)
    if is_absent.any() and not may_miss:
        row, column = np.argwhere(is_absent)[0].tolist()
        place = row if labels is None else labels[row]
        raise InputError(
            f"The covariate {table.columns[column]!r} misses "
            f"{counted(int(is_absent[:, column].sum()), 'value')}, the first in row {place}: "
            'fill them in, or leave out those samples with missing="drop".'
        )
    return np.asarray(is_absent.any(axis=1))


def _as_frame(given: Any, what: str) -> "pd.DataFrame":
    import narwhals as nw
    import pandas as pd

    if isinstance(given, Named):
        given = pd.DataFrame(dense(given.values), given.row_labels, given.columns)
    elif sparse.issparse(given):
        require_memory(8.0 * np.prod(given.shape, dtype=float), what, "use fewer")
        given = given.toarray()
    elif not isinstance(given, pd.DataFrame | pd.Series | np.ndarray | list | tuple | Mapping):
        foreign = nw.from_native(given, pass_through=True, allow_series=True)
        if isinstance(foreign, nw.Series):
            foreign = foreign.to_frame()
        if isinstance(foreign, nw.DataFrame | nw.LazyFrame):
            given = {
                column.name: _column(column) for column in foreign.lazy().collect().iter_columns()
            }
    try:
        table = pd.DataFrame(given).infer_objects()
    except (TypeError, ValueError) as error:
        raise InputError(
            f"{what} must be a table of values, with a row for each sample, not this "
            f"{type(given).__name__} ({error})."
        ) from None
    return table.set_axis([str(name) for name in table.columns], axis=1)


def _column(column: Any) -> Any:
    """A column of polars or pyarrow, still categorical if it was."""
    import narwhals as nw
    import pandas as pd

    is_categorical = column.dtype in (nw.Categorical, nw.Enum)
    return pd.Categorical(column.to_list()) if is_categorical else column.to_list()


def _has_labels(given: Any) -> bool:
    import pandas as pd

    if isinstance(given, Mapping):
        return any(isinstance(column, pd.Series) for column in given.values())
    if isinstance(given, Named):
        return given.row_labels is not None
    return isinstance(given, pd.DataFrame | pd.Series)


def _order_by_label(index: Any, labels: Any, has_labels: bool, what: str) -> list[int] | None:
    """The covariates' row for each sample, or None if they go by position.

    The numbers 0, 1, 2, ... count as labels only if they match those of the other side.
    """
    if labels is None or not has_labels:
        return None
    own, wanted = _text(index), _text(labels)
    if own == wanted:
        return None
    places = {label: row for row, label in enumerate(own)}
    absent = [label for label in wanted if label not in places]
    if absent and (_are_positions(own) or _are_positions(wanted)):
        return None
    if absent:
        others = f" (and {len(absent) - 1:,} more)" if len(absent) > 1 else ""
        raise InputError(
            f"{what} has no row for the sample {absent[0]!r}{others}: use the samples' "
            "labels, or an array to go by position."
        )
    if len(places) < len(own):
        twice = next(label for row, label in enumerate(own) if places[label] != row)
        raise InputError(f"{what} has two rows labelled {twice!r}, so it cannot be matched.")
    if len(own) > len(wanted) and _are_positions(wanted):
        return None  # numbered afresh after some were left out, for all that is known: refused
    return [places[label] for label in wanted]


def _text(labels: Any) -> list[str]:
    return [str(label) for label in labels]


def _are_positions(labels: Any) -> bool:
    return all(label == str(k) for k, label in enumerate(labels))


def _categories(name: str, column: "pd.Series") -> list[str] | None:
    """None for a number."""
    if column.dtype.name != "category":
        if column.dtype.kind in "fiub":
            return None
        if column.dtype.kind in "mMc":
            raise InputError(
                f"The covariate {name!r} holds {column.dtype}: give it as a real number, for a "
                "trend, or as text, for categories."
            )
        is_number = np.array([isinstance(value, Real) for value in column])
        if is_number.all():
            return None
        if is_number.any():
            raise InputError(
                f"The covariate {name!r} mixes numbers with text such as "
                f"{column.iloc[is_number.argmin()]!r}: make it all one or the other."
            )
    return sorted(set(_text(column)))


def _widths(coding: Coding) -> Array:
    return np.array([1 if own is None else len(own) for own in coding.values()], int)


def _ranks(coding: Coding) -> dict[str, int]:
    return {name: 1 if own is None else len(own) - 1 for name, own in coding.items()}


def _refuse_too_many(coding: Coding, count: int) -> None:
    ranks = _ranks(coding)
    if sum(ranks.values()) > count - 3:  # the mean takes one, and a correlation needs two
        widest = max(ranks, key=ranks.__getitem__)
        cause = f" ({widest!r} has {ranks[widest] + 1:,} categories)" if ranks[widest] > 1 else ""
        raise InputError(
            f"The covariates make {counted(sum(ranks.values()), 'regressor')}{cause}, which "
            f"leaves nothing of {count:,} samples to correlate: use fewer."
        )


def _design(table: "pd.DataFrame", coding: Coding) -> Array:
    width = int(_widths(coding).sum())
    what = f"Regressing on {width:,} columns of covariates"
    require_memory(40.0 * len(table) * width, what, "use fewer categories")
    columns = [
        _numbers(name, table[name]) if own is None else _indicators(name, table[name], own)
        for name, own in coding.items()
    ]
    return np.column_stack([np.empty((len(table), 0)), *columns])


def _numbers(name: str, column: "pd.Series") -> Array:
    try:
        values = column.to_numpy(np.float64, na_value=np.nan)
    except (TypeError, ValueError) as error:
        raise InputError(f"The covariate {name!r} must be a number ({error}).") from None
    if np.isinf(values).any():
        raise InputError(
            f"The covariate {name!r} is infinite in row {column.index[np.isinf(values)][0]}."
        )
    return np.asarray(values)


def _indicators(name: str, column: "pd.Series", categories: list[str]) -> Array:
    places = {category: k for k, category in enumerate(categories)}
    codes = np.array([places.get(value, -1) for value in _text(column)], int)
    is_absent = column.isna().to_numpy(bool)
    if (is_new := (codes < 0) & ~is_absent).any():
        warn(
            f"The fit saw no category {str(column.iloc[is_new.argmax()])!r} of the covariate "
            f"{name!r}, so such samples are taken as average in it.",
        )
    indicators = np.equal.outer(codes, np.arange(len(categories))).astype(np.float64)
    indicators[is_absent] = np.nan
    return indicators
