"""`maxdet.read_table`: the command line's reader, for programs."""

import re
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from maxdet.io import tables
from maxdet.io.options import Reading
from maxdet.io.roles.assignment import SampleTable
from maxdet.io.roles.axis import Places
from maxdet.problem import validation
from maxdet.problem.frames import Named
from maxdet.runtime.errors import InputError
from maxdet.runtime.memory import require_memory
from maxdet.runtime.names import public

_SWITCHES = ("transpose", "header", "row_labels", "drop_constant", "covariance")
_LISTS = ("columns", "samples", "exclude", "keep", "na_values")
_WORDS = ("missing", "decimal", "sheet", "layer", "object", "gene_names")


@public
@dataclass(frozen=True, eq=False, repr=False)
class SparseTable(Named):
    """Sparse samples with their names, from `read_table`. Every fit takes it as it is.

    Parameters
    ----------
    values : scipy.sparse.csc_array
        Samples by variables.
    columns : list
        The variables' names, or their numbers in the file if it has none.
    row_labels : sequence or None
        The samples' names.
    attrs : dict
        Under "notes", what the reader did.

    Examples
    --------
    >>> import maxdet
    >>> import numpy as np
    >>> from scipy import io, sparse
    >>> io.mmwrite("counts.mtx", sparse.coo_array(np.array([[0, 2], [1, 0], [0, 5]])))
    >>> counts = maxdet.read_table("counts.mtx")
    >>> counts
    SparseTable(3 samples, 2 variables, 3 stored values)
    >>> counts.to_pandas()[1].tolist()
    [2.0, 0.0, 5.0]
    """

    attrs: dict[str, Any] = field(default_factory=dict)

    __eq__ = object.__eq__
    __hash__ = object.__hash__

    @property
    def shape(self) -> tuple[int, int]:
        n_samples, n_variables = self.values.shape
        return n_samples, n_variables

    def to_pandas(self) -> pd.DataFrame:
        """The dense DataFrame, if it fits in memory."""
        require_memory(8.0 * np.prod(self.shape), "The dense table", "fit the sparse one as it is")
        return _frame(validation.dense(self.values), self.columns, self.row_labels, self.attrs)

    def __repr__(self) -> str:
        n_samples, n_variables = self.shape
        return (
            f"SparseTable({n_samples:,} samples, {n_variables:,} variables, "
            f"{self.values.size:,} stored values)"
        )


def read_table(
    filename: str | Path,
    *,
    transpose: bool | None = None,
    columns: str | Iterable[str] = (),
    samples: str | Iterable[str] = (),
    exclude: str | Iterable[str] = (),
    keep: str | Iterable[str] = (),
    na_values: str | float | Iterable[str | float] = (),
    missing: str = "keep",
    drop_constant: bool = False,
    header: bool | None = None,
    row_labels: bool | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
    table: int | None = None,
    layer: str | None = None,
    object: str | None = None,
    gene_names: str | None = None,
    covariance: bool = False,
) -> pd.DataFrame | SparseTable:
    """Read a file as ``maxdet fit`` does: samples by variables, ready for any fit.

    The format is told from the content: delimited text, Excel, Parquet, .npy, SPSS, Stata, SAS,
    R's .rds and .RData, GCT, AnnData, 10x Genomics, BIOM or Matrix Market. Labels, dates and
    identifiers are set apart from the variables, with a warning wherever that was a guess.
    Warnings and errors name the flags of the command line, each of which is a keyword here:
    ``--no-header`` is ``header=False``.

    Parameters
    ----------
    filename : str or Path
        A file, or a folder of 10x Genomics.
    transpose : bool
        Whether the variables are in rows. GCT, 10x and BIOM files, whose genes or taxa are,
        need it said.
    columns, exclude : str or list of str
        The only variables to take, and variables or samples to leave out: names or shell patterns.
    samples : str or list of str
        The only samples to take: names or shell patterns.
    keep : str or list of str
        Variables or samples that are data, whatever they look like.
    na_values : str, number, or a list of them
        What stands for a missing value, besides what the file declares.
    missing : {"keep", "drop", "error"}
        Whether a missing value stays as NaN, leaves out its sample, or is an error. "pairwise"
        is the same as "keep".
    drop_constant : bool
        Leave out constant and empty variables, which are otherwise an error.
    header, row_labels : bool
        Whether the first row holds names, and the first column labels. By default they are sought.
    decimal : {".", ","}
        The decimal mark, where the file leaves it in doubt.
    sheet : str
        The sheet of an Excel workbook.
    table : int
        Which of several tables under one another in a text file or a sheet, from 1.
    layer : str
        The layer of an AnnData file, or the kind of feature or the genome of 10x Genomics.
    object : str
        The data frame or matrix of an R file that holds several.
    gene_names : {"symbol", "id"}
        What names the genes, in a file that has both.
    covariance : bool
        The file holds a covariance, to be fitted with ``precomputed=True``.

    Returns
    -------
    pandas.DataFrame or SparseTable
        A `SparseTable` if the file holds a sparse matrix. The ``attrs["notes"]`` of either say
        what was taken as header and labels, and what was left out.

    Examples
    --------
    >>> import maxdet
    >>> from pathlib import Path
    >>> lines = ["name;height;weight", "Ann;1,62;55", "Bo;1,80;81", "Cy;1,75;68", "Di;1,58;60"]
    >>> _ = Path("people.csv").write_text("\\n".join(lines))
    >>> people = maxdet.read_table("people.csv")
    >>> float(people.loc["Bo", "height"])
    1.8
    >>> list(maxdet.graphical_lasso(people, 0.3, standardize=True).names)
    ['height', 'weight']
    """
    validation.check_choice(missing, "missing", ("keep", "drop", "error", "pairwise"))
    if decimal is not None:
        validation.check_choice(decimal, "decimal", (".", ","))
    if gene_names is not None:
        validation.check_choice(gene_names, "gene_names", ("symbol", "id"))
    reading = Reading(
        transpose=_switch(transpose),
        columns=_listed(columns),
        samples=_listed(samples),
        exclude=_listed(exclude),
        keep=_listed(keep),
        na_values=_listed(na_values),
        missing={"keep": "pairwise", "error": None}.get(missing, missing),
        drop_constant=drop_constant,
        header=_switch(header),
        row_labels=_switch(row_labels),
        decimal=decimal,
        sheet=sheet,
        table=table,
        layer=layer,
        object=object,
        gene_names=gene_names,
        square=covariance,
    )
    try:
        found = tables.read_table(filename, reading)
    except InputError as error:
        if keywords := _as_keywords(str(error)):
            error.add_note(f"In maxdet.read_table, {', '.join(keywords)}.")
        raise
    if found.guesses:
        warnings.warn(f"In {filename}: {' '.join(found.guesses)}", stacklevel=2)
    return _for_programs(found, covariance)


def _for_programs(table: SampleTable, is_covariance: bool) -> pd.DataFrame | SparseTable:
    labels: Sequence[Any] | None = table.variables if is_covariance else table.sample_labels
    if isinstance(labels, Places):
        labels = None
    attrs = {"notes": list(table.notes)}
    if isinstance(table.values, np.ndarray):
        return _frame(table.values, table.variables, labels, attrs)
    return SparseTable(table.values, table.variables, labels, attrs)


def _frame(
    values: Any, columns: list[Any], labels: Sequence[Any] | None, attrs: dict[str, Any]
) -> pd.DataFrame:
    frame = pd.DataFrame(values, labels, columns, copy=False)
    frame.attrs = attrs
    return frame


def _switch(value: Any) -> bool | None:
    return None if value is None else bool(value)


def _listed(given: Any) -> list[str]:
    if given is None:
        return []
    is_one = isinstance(given, str) or not isinstance(given, Iterable)
    return [str(given)] if is_one else list(map(str, given))


def _as_keywords(message: str) -> list[str]:
    """How each flag that a message names is written in Python."""
    found = {}
    for flag in re.finditer(r"(?<![\w'-])--(no-)?([a-z][a-z-]*)", message):
        keyword = flag[2].replace("-", "_")
        if keyword in _SWITCHES:
            found[flag[0]] = f"{keyword}={not flag[1]}"
        elif keyword in _LISTS:
            found[flag[0]] = f"{keyword}=[...]"
        elif keyword == "table":
            found[flag[0]] = "table=..."
        elif keyword in _WORDS:
            found[flag[0]] = f'{keyword}="..."'
    return [f"{flag} is {keyword}" for flag, keyword in found.items()]
