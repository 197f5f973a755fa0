"""Samples in groups: users' labels, checked, and each group's rows and covariance."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from numbers import Real
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from maxdet.problem.adjusting.covariates import matched_table
from maxdet.problem.building import observe
from maxdet.problem.checks import FOR_ONE_FIT
from maxdet.problem.checks.overlap import note_on_overlap
from maxdet.problem.checks.redundancy import warn_of_redundancy
from maxdet.problem.checks.warning import warn_of_data
from maxdet.problem.frames import names_of, row_labels_of
from maxdet.problem.moments import moments
from maxdet.problem.observations import Observations
from maxdet.problem.pairwise import FEWEST_SHARED, line_moments
from maxdet.problem.problem import Covariance
from maxdet.problem.samples import Samples
from maxdet.problem.types import Data
from maxdet.problem.validation import counted, label, plain
from maxdet.runtime.errors import InfeasibleError, InputError, TooLargeError
from maxdet.runtime.jit import Array
from maxdet.runtime.threads import blas_within_quota

if TYPE_CHECKING:
    import pandas as pd

UNLABELLED = -1
_FEWEST = 3  # samples in a group, beyond its regressors: with two, every correlation is 1 or -1


class Labels(NamedTuple):
    """The distinct labels, and for each of the observations its place among them, or UNLABELLED."""

    distinct: list[Any]
    codes: Array

    @classmethod
    def of(cls, given: Any, what: str, X: Data, observations: Observations) -> "Labels":
        """Categories keep their order, numbers and dates rise, and text comes as it first does."""
        import pandas as pd

        kept = observations.kept
        count = observations.n_samples if kept is None else len(kept)
        column = _label_column(given, what, row_labels_of(X), count)
        if column.isna().any() and observations.missing == "error":
            row = int(column.isna().to_numpy().argmax())
            names = row_labels_of(X)
            raise InputError(
                f"{what} has no label for {counted(int(column.isna().sum()), 'sample')}, the first "
                f"in row {row if names is None else names[row]}: fill them in, or leave out those "
                'samples with missing="drop".'
            )
        is_ordered = column.dtype.name == "category" or column.dtype.kind in "fiubmM"
        try:
            codes, distinct = pd.factorize(column, sort=is_ordered)
        except TypeError as error:
            raise InputError(f"{what} must hold one label for each sample ({error}).") from None
        return cls([_plain_label(own) for own in distinct], codes if kept is None else codes[kept])


@dataclass(frozen=True, eq=False)
class SampleGroups:
    """Rows are numbered among the `observations`, which lack any that missing="drop" left out."""

    observations: Observations  # of all the groups together
    labels: list[Any]
    rows: list[Array]
    covariances: list[Covariance]  # means, scales, ranks and regressions are each group's own

    @classmethod
    def of(cls, X: Data, groups: Any, arguments: Mapping[str, Any]) -> "SampleGroups":
        """`groups` has a label for each sample, or names a column of X.

        The `DataOptions` are read from the arguments. A sample without a label is refused under
        missing="error", and else belongs to no group.
        """
        X, groups = split_off(X, groups, "groups")
        if arguments.get("precomputed"):
            raise InputError("Groups are made of samples, not of a precomputed covariance.")
        with blas_within_quota():
            observations = observe(X, arguments)
            labels, codes = Labels.of(groups, "groups", X, observations)
            if len(labels) < 2:
                found = f"only {labels[0]!r}" if labels else "none"
                raise InputError(f"groups must have two labels or more, but it has {found}.")
            _refuse_small(observations, labels, codes)
            rows = [np.flatnonzero(codes == code) for code in range(len(labels))]
            covariances = []
            for name, own in zip(labels, rows, strict=True):
                with naming_group(name):
                    covariances.append(_checked_covariance(observations, own))
        _examine(observations, labels, rows)
        return cls(observations, labels, rows, covariances)

    @property
    def sizes(self) -> list[int]:
        return [len(own) for own in self.rows]


@contextmanager
def naming_group(name: Any) -> Iterator[None]:
    """Have a refusal, or a failure to find an optimum, say which group it is about."""
    try:
        yield
    except (InputError, InfeasibleError, TooLargeError) as error:
        error.args = (f"In the group {name!r}: {error}",)
        raise


def split_off(X: Data, labels: Any, what: str) -> tuple[Data, Any]:
    """The data and the labels. If these are the name of a column, it is taken out of the data."""
    if not isinstance(labels, str):
        return X, labels
    import narwhals as nw

    annotations: Any = getattr(X, "obs", ()) if hasattr(X, "var_names") else ()  # AnnData's
    if labels in annotations:
        return X, annotations[labels]
    if labels in (names_of(X) or ()):
        if nw.dependencies.is_pandas_dataframe(X):
            return X.drop(columns=labels), X[labels]
        frame = nw.from_native(X, pass_through=True)
        if isinstance(frame, nw.DataFrame | nw.LazyFrame):
            return frame.drop(labels).to_native(), frame.select(labels).to_native()
    raise InputError(
        f"{what} is {labels!r}, which names no column of the data: give a column's name, or a "
        "label for each sample."
    )


def _label_column(given: Any, what: str, row_labels: Any, count: int) -> "pd.Series":
    """In the samples' order, with blank text as a gap."""
    import pandas as pd

    if given is None or isinstance(given, Real | set | frozenset):
        raise InputError(f"{what} must hold one label for each sample, not {given!r:.60}.")
    if isinstance(given, Mapping):
        given = pd.Series(given)
    elif isinstance(given, list | tuple | range | Iterator | pd.Index | pd.Categorical):
        given = {what: pd.Series(given).array}  # no row labels, and a tuple stays one label
    table = matched_table(given, row_labels, count, what)
    if table.shape[1] != 1:
        raise InputError(f"{what} must be one column of labels, not {table.shape[1]:,} columns.")
    column = table.iloc[:, 0]
    return column.mask([isinstance(own, str) and not own.strip() for own in column])


def _plain_label(value: Any) -> Any:
    """A gap among whole numbers makes them floats, which they are not to the user."""
    value = plain(value)
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _refuse_small(observations: Observations, labels: list[Any], codes: Array) -> None:
    sizes = np.bincount(codes[codes != UNLABELLED], minlength=len(labels))
    if not (small := np.flatnonzero(sizes < _FEWEST)).size:
        return
    noun = "sample" if observations.kept is None else "complete sample"
    others = ""
    if small.size > 1:
        others = f" Of the {len(labels):,} groups, {small.size:,} are too small."
    raise InputError(
        f"The group {labels[small[0]]!r} has {counted(int(sizes[small[0]]), noun)}, and a network "
        f"needs {_FEWEST}: leave it out, or join it to another.{others}"
    )


def _examine(observations: Observations, labels: list[Any], rows: list[Array]) -> None:
    """Copies and sums belong to the whole table. Gaps may differ from group to group."""
    warn_of_redundancy(observations, FOR_ONE_FIT)
    for name, own in zip(labels, rows, strict=True):
        if note := note_on_overlap(observations, own):
            warn_of_data(f"In the group {name!r}: {note}")
            return


def _checked_covariance(observations: Observations, rows: Array) -> Covariance:
    """Refuses what a resample would pass over."""
    names = observations.names
    if former := observations.former:
        lines = former.lines_of(rows)
        _refuse_unshared(lines, observations)
        variances = line_moments(lines)[1]
    else:
        variances = moments(observations.values, observations.assume_centered, rows)[1]
    if (constant := np.flatnonzero(variances == 0)).size:
        others = f" (and {constant.size - 1:,} more)" if constant.size > 1 else ""
        raise InputError(
            f"Column {label(constant[0], names)}{others} is constant, so it has no precision: "
            "drop it."
        )
    if not (adjuster := observations.adjuster):
        return observations.covariance(rows)
    _refuse_regressors(adjuster.n_factors, len(rows))
    covariance = observations.covariance(rows)
    _refuse_regressors(covariance.adjustments.n_regressors, len(rows))
    assert isinstance(covariance, Samples)
    adjuster.refuse_explained(moments(covariance.data, observations.assume_centered)[1], names)
    return covariance


def _refuse_regressors(n_regressors: int, n_samples: int) -> None:
    if n_samples - n_regressors < _FEWEST:
        raise InputError(
            f"Regressing out {counted(n_regressors, 'direction')} of covariates and factors leaves "
            f"nothing of {n_samples:,} samples to correlate: use fewer."
        )


def _refuse_unshared(lines: Array, observations: Observations) -> None:
    is_present = (~np.isnan(lines)).astype(np.float32)
    shared = is_present @ is_present.T
    if shared.min() >= FEWEST_SHARED:
        return
    names = observations.names
    if shared.diagonal().min() < FEWEST_SHARED:
        i = j = int(shared.diagonal().argmin())
        subject = f"Column {label(i, names)} has {counted(int(shared[i, j]), 'value')}"
    else:
        i, j = divmod(int(shared.argmin()), len(shared))
        pair = f"Columns {label(i, names)} and {label(j, names)}"
        subject = f"{pair} share {counted(int(shared[i, j]), 'row')}"
    raise InputError(f"{subject}, and a correlation needs {FEWEST_SHARED}: leave a variable out.")
