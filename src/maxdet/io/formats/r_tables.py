"""Reading a data frame or a matrix from an .rds or .RData file."""

import shlex
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from rdata.parser import RObjectType
from scipy import sparse

from maxdet.io import source
from maxdet.io.cells import Notation
from maxdet.io.formats.r_objects import RValue, parse_objects
from maxdet.io.formats.signatures import Format, unread
from maxdet.io.formats.typed import Cells, as_dates, grid_of_columns, require_room
from maxdet.io.grid import Grid
from maxdet.io.options import Reading
from maxdet.io.roles.choices import Names
from maxdet.problem import validation
from maxdet.runtime.errors import InputError
from maxdet.runtime.jit import Array

_LISTED = 8  # names in a message
_BYTES_PER_CELL = 24.0
_TIME_UNITS = {"Date": "D", "POSIXct": "s"}
# What gives a matrix, by the object's class.
_EXTRACTORS = {
    "Seurat": "GetAssayData(x)",
    "SingleCellExperiment": "assay(x)",
    "SummarizedExperiment": "assay(x)",
    "RangedSummarizedExperiment": "assay(x)",
    "DESeqDataSet": "assay(x)",
    "ExpressionSet": "exprs(x)",
    "phyloseq": 'as(otu_table(x), "matrix")',
}


class _Column(NamedTuple):
    name: str
    cells: Cells
    value_labels: Mapping[float, str] = {}
    is_ranked: bool = False  # an ordered factor, whose levels became 1, 2, 3


def read(raw: bytes, filename: Path, reading: Reading) -> Grid:
    with source.reading(filename, Format.R.value):
        objects = dict(_flattened(_parsed(raw, filename)))
        name = _chosen(objects, filename, reading)
        table = objects[name]
        source.check_shape(filename, shape := _shape(table))
        require_room(filename, *shape, 0.0 if _is_sparse(table) else _BYTES_PER_CELL)
        is_frame = "data.frame" in table.classes
        grid = _frame(table, filename, reading) if is_frame else _matrix(table, filename)
    note = f"Read {name[:80]!r}, and took" if name else "Took"
    note += f" its {'columns' if reading.transpose else 'rows'} as samples."
    return replace(grid, notes=grid.notes if reading.square else [note, *grid.notes])


def _parsed(raw: bytes, filename: Path) -> dict[str, RValue]:
    try:
        with warnings.catch_warnings(action="ignore"):  # about parts of functions that it skips
            return parse_objects(raw, filename)
    except (NotImplementedError, RecursionError) as error:
        raise InputError(
            f"{filename} is an R file with an object that maxdet cannot pass over "
            f"({str(error)[:80]}): save the data frame or matrix alone, with saveRDS."
        ) from error


def _flattened(objects: dict[str, RValue]) -> Iterator[tuple[str, RValue]]:
    """The items of plain lists too, named as in R: study$counts."""
    for name, value in objects.items():
        if value.kind is not RObjectType.VEC or value.classes or not value.length:
            yield name, value
            continue
        titles = value.words("names") or [""] * value.length
        items = {}
        for k, (title, item) in enumerate(zip(titles, value.items(), strict=True), start=1):
            key = f"{name}${title}" if name else title
            items[key if title and key not in items else f"{name}[[{k}]]"] = item
        yield from _flattened(items)


def _chosen(objects: dict[str, RValue], filename: Path, reading: Reading) -> str:
    tables = [name for name, value in objects.items() if _is_table(value)]
    if not tables or (reading.object in objects and reading.object not in tables):
        name = reading.object if reading.object in objects else None
        raise _no_table(objects if name is None else {name: objects[name]}, filename)
    if reading.object in tables:
        return reading.object
    if reading.object is None:
        fitting = [name for name in tables if _has_columns(objects[name], reading)] or tables
        if len(fitting) == 1:
            return fitting[0]
    if tables == [""]:
        raise InputError(f"{filename} holds one table, which has no name: leave out --object.")
    shown = [
        "{!r} ({:,} x {:,})".format(name[:80], *_shape(objects[name])) for name in tables[:_LISTED]
    ]
    listed = ", ".join(shown) + (", ..." if len(tables) > _LISTED else "")
    fault = "several tables:" if reading.object is None else f"no {reading.object!r}, but"
    raise InputError(
        f"{filename} holds {fault} {listed}; pick one, as with --object {shlex.quote(tables[0])}, "
        "or save it alone with saveRDS."
    )


def _has_columns(table: RValue, reading: Reading) -> bool:
    """Whether it has all that --columns names: no other table can have been meant."""
    if reading.transpose or not reading.columns:
        return True
    titles = table.words("names") if "data.frame" in table.classes else _dimnames(table)[1]
    return all(map(Names(dict(enumerate(titles or []))).matching, reading.columns))


def _no_table(objects: dict[str, RValue], filename: Path) -> InputError:
    for value in objects.values():
        if value.classes and value.kind in (RObjectType.S4, RObjectType.VEC):
            kind = value.classes[0][:80]
            matrix = _EXTRACTORS.get(kind, "as.matrix(x)")
            what = f"an R file with an {'S4 ' if value.kind is RObjectType.S4 else ''}object"
            remedy = f'save its matrix, as with saveRDS({matrix}, "matrix.rds")'
            return unread(filename, f"{what} of class {kind!r}", remedy)
    names = ", ".join(repr(name[:80]) for name in list(objects)[:_LISTED] if name)
    return InputError(
        f"{filename} holds no data frame or matrix of numbers{f' in {names}' if names else ''}: "
        "save one with saveRDS."
    )


def _is_sparse(value: RValue) -> bool:
    return value.classes == ["dgCMatrix"]


def _is_table(value: RValue) -> bool:
    if value.kind is RObjectType.VEC:
        return "data.frame" in value.classes
    return _is_sparse(value) or (value.is_numeric and len(value.words("dim")) == 2)


def _shape(table: RValue) -> tuple[int, int]:
    if "data.frame" not in table.classes:
        n_rows, n_columns = map(int, table.words("Dim") or table.words("dim"))
        return n_rows, n_columns
    if (row_names := table.attributes.get("row.names")) is None:
        return (table.items()[0].length if table.length else 0), table.length
    if _is_abbreviated(row_names):
        return abs(int(row_names.numbers()[1])), table.length
    return row_names.length, table.length


def _is_abbreviated(row_names: RValue) -> bool:
    """R stores the row names 1 to n as NA and n, or -n."""
    return row_names.is_numeric and row_names.length == 2 and np.isnan(row_names.numbers()[0])


def _dimnames(matrix: RValue) -> tuple[list[str] | None, list[str] | None]:
    stored = matrix.attributes.get("dimnames") or matrix.attributes.get("Dimnames")
    if stored is None or stored.kind is not RObjectType.VEC:
        return None, None
    rows, columns = (axis.strings() or None for axis in stored.items())
    return rows, columns


def _matrix(matrix: RValue, filename: Path) -> Grid:
    shape = _shape(matrix)
    labels, names = _dimnames(matrix)
    if any(own and len(own) != size for own, size in zip((labels, names), shape, strict=True)):
        raise ValueError("its names do not match its shape")
    if not _is_sparse(matrix):
        return Grid(str(filename), matrix.numbers().reshape(shape, order="F"), names, labels=labels)
    data, rows, starts = (matrix.attributes[slot].numbers() for slot in "xip")
    stored = sparse.csc_array((data, rows.astype(np.int32), starts.astype(np.int32)), shape=shape)
    stored.check_format(full_check=True)
    values = validation.real_values(stored, str(filename))
    return Grid(str(filename), values, names, labels=labels, only_data=True)


def _frame(frame: RValue, filename: Path, reading: Reading) -> Grid:
    n_rows = _shape(frame)[0]
    columns = list(_columns(frame, "", n_rows))
    row_names = frame.attributes.get("row.names")
    label_columns = []
    if row_names is not None and not _is_abbreviated(row_names):
        columns.insert(0, _Column("", row_names.strings()))
        label_columns.append(0)
    names = [column.name for column in columns]
    cells = (column.cells for column in columns)
    grid = grid_of_columns(filename, names, n_rows, cells, label_columns, reading)
    notes = []
    if ranked := [column for column in columns if column.is_ranked]:
        levels = " < ".join(repr(level[:40]) for level in ranked[0].value_labels.values())
        more = f", and {len(ranked) - 1:,} more" if len(ranked) > 1 else ""
        notes.append(
            f"Numbered the levels of ordered factors from 1: {ranked[0].name[:80]!r} "
            f"({levels[:200]}){more}."
        )
    value_labels = {column.name: column.value_labels for column in columns if column.value_labels}
    return replace(grid, notes=notes, value_labels=value_labels)


def _columns(frame: RValue, prefix: str, n_rows: int) -> Iterator[_Column]:
    """A column that is a matrix, as scale() leaves it, or a data frame gives several."""
    for title, value in zip(frame.words("names"), frame.items(), strict=True):
        name = prefix + title
        if "data.frame" in value.classes:
            yield from _columns(value, f"{name}.", n_rows)
        elif _is_table(value) and not _is_sparse(value) and (width := _shape(value)[1]) > 1:
            parts = _dimnames(value)[1] or list(map(str, range(1, width + 1)))
            matrix = value.numbers().reshape(width, n_rows)
            for part, numbers in zip(parts, matrix, strict=True):
                yield _Column(f"{name}.{part}", numbers)
        elif value.is_numeric:
            yield _numeric_column(name, value)
        elif value.kind is RObjectType.STR:
            yield _Column(name, [cell.strip() for cell in value.strings()])
        else:
            yield _Column(name, ["(neither text nor a real number)"] * n_rows)


def _numeric_column(name: str, value: RValue) -> _Column:
    numbers = value.numbers()
    if "factor" in value.classes:
        return _factor(name, numbers, value.words("levels"), "ordered" in value.classes)
    for kind, unit in _TIME_UNITS.items():
        if kind in value.classes:
            return _Column(name, as_dates(numbers, "1970-01-01", unit))
    # haven keeps SPSS's codes for missing values, and both its and Stata's labels, as attributes.
    facts = value.attributes
    if "na_values" in facts:
        numbers = np.where(np.isin(numbers, facts["na_values"].numbers()), np.nan, numbers)
    if "na_range" in facts:
        low, high = facts["na_range"].numbers()
        numbers = np.where((low <= numbers) & (numbers <= high), np.nan, numbers)
    if (labels := facts.get("labels")) is None or not labels.is_numeric:
        return _Column(name, numbers)
    meanings = zip(labels.numbers().tolist(), labels.words("names"), strict=False)
    return _Column(name, numbers, dict(meanings))


def _factor(name: str, codes: Array, levels: list[str], is_ordered: bool) -> _Column:
    """The numbers that its levels spell, if they do; else their ranks, if it is ordered."""
    places = np.where(np.isnan(codes), 0, codes).astype(np.intp)
    if len(places) and not 0 <= places.min() <= places.max() <= len(levels):
        raise ValueError(f"the factor {name[:80]!r} has a code without a level")
    words = ["", *(level.strip() for level in levels)]
    spelt = list(map(Notation().number, words))
    has_words = None in spelt or (is_ordered and "none" in map(str.lower, words))
    if not has_words:
        return _Column(name, np.array(spelt, float)[places])
    if is_ordered:
        ranks = np.array([k if word else np.nan for k, word in enumerate(words)])
        return _Column(name, ranks[places], dict(enumerate(levels, start=1)), is_ranked=True)
    return _Column(name, [words[k] for k in places.tolist()])
