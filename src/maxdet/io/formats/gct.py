"""Reading GCT 1.2 and 1.3: genes in rows, under a version, a line of sizes and a header.

The sizes say which cells are annotations. Without those, the rest is an ordinary table.
"""

import io
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from maxdet.io.delimited import read_delimited
from maxdet.io.formats.features import gene_names, require_orientation
from maxdet.io.grid import Grid
from maxdet.io.options import Reading
from maxdet.io.roles.choices import Names
from maxdet.runtime.errors import InputError

_SYMBOLS = re.compile(r"symbol|^gene[ _.]?name$|^description$", re.I)


class _Sizes(NamedTuple):
    genes: int
    samples: int
    gene_annotations: int = 1  # columns; version 1.2 has only Description
    sample_annotations: int = 0  # rows


class _Line(NamedTuple):
    number: int
    margin: list[str]  # its id and its annotations
    values: bytes


def read(raw: bytes, filename: Path, reading: Reading) -> Grid:
    notes = require_orientation(filename, "genes", "samples", reading)
    filled = _filled_lines(raw)
    next(filled)  # the version
    sizes = _sizes(next(filled, (2, b""))[1], filename)
    delimiter, lines = _split(list(filled), sizes, filename)
    header = lines[0]
    annotations = lines[1 : 1 + sizes.sample_annotations]
    genes = lines[1 + sizes.sample_annotations :]
    covariates = _covariates(annotations, reading)
    if len(covariates) < len(annotations):
        example = next(line.margin[0] for line in annotations if line not in covariates)
        notes.append(f"Skipped the samples' annotations, such as {example[:80]!r}.")

    plain = replace(reading, header=True, row_labels=True)
    grid = read_delimited(_plain_table(header, covariates, genes, delimiter), filename, plain)
    shape = len(grid.values) - len(covariates), grid.values.shape[1] - 1
    if shape != sizes[:2]:
        raise _other_sizes(filename, sizes, f"{shape[0]:,} by {shape[1]:,}")
    names, naming = _names(header, genes, filename, reading)
    return replace(
        grid,
        values=grid.values[:, 1:],
        names=(grid.names or [])[1:],
        text={k - 1: cells for k, cells in grid.text.items() if k},
        label_columns=(),
        labels=[line.margin[0] for line in covariates] + names,
        notes=notes + naming,
        only_data=True,
    )


def _filled_lines(raw: bytes) -> Iterator[tuple[int, bytes]]:
    lines = enumerate(raw.removesuffix(b"\x1a").splitlines(), start=1)
    return ((number, line) for number, line in lines if not re.fullmatch(rb"[\s,;]*", line))


def _sizes(line: bytes, filename: Path) -> _Sizes:
    numbers = re.findall(rb'[^\s,;"]+', line)
    if len(numbers) not in (2, 4) or not all(re.fullmatch(rb"\d{1,9}", each) for each in numbers):
        raise InputError(
            f"{filename} begins as GCT does, but its next line does not give the numbers of rows "
            "and columns: add that line, or remove the first."
        )
    return _Sizes(*map(int, numbers))


def _split(
    lines: list[tuple[int, bytes]], sizes: _Sizes, filename: Path
) -> tuple[bytes, list[_Line]]:
    """The delimiter, which a spreadsheet may have changed, and each line cut after its margin."""
    if (count := len(lines) - 1 - sizes.sample_annotations) != sizes.genes or not count:
        raise _other_sizes(filename, sizes, f"{max(count, 0):,} rows")
    delimiter = next((mark for mark in (b"\t", b";", b",") if mark in lines[0][1]), b"\t")
    # Quotation marks count only around a whole cell, since descriptions hold stray ones.
    cell = re.compile(rb'(?: *"((?:[^"\t]|"")*)" *|([^%b]*))%b' % (delimiter, delimiter))
    split = []
    for number, line in lines:
        margin = []
        start = 0
        for _ in range(1 + sizes.gene_annotations):
            if not (found := cell.match(line, start)):
                raise InputError(f"Line {number} of {filename} ends before its values begin.")
            text = found[2] if found[1] is None else found[1].replace(b'""', b'"')
            margin.append(text.decode().strip())
            start = found.end()
        split.append(_Line(number, margin, line[start:]))
    return delimiter, split


def _covariates(annotations: list[_Line], reading: Reading) -> list[_Line]:
    """The samples' annotations that the user asked for."""
    if reading.covariate_file or not reading.transpose:
        return []
    names = Names({k: line.margin[0] for k, line in enumerate(annotations)})
    wanted = {k for pattern in reading.covariates for k in names.matching(pattern)}
    return [annotations[k] for k in sorted(wanted)]


def _plain_table(
    header: _Line, covariates: list[_Line], genes: list[_Line], delimiter: bytes
) -> bytes:
    """Each line keeps its number. The genes' ids are withheld, so that none is taken for more."""
    labels = [b"name", *(_quoted(line.margin[0]) for line in covariates), *[b"row"] * len(genes)]
    table = io.BytesIO()
    written = 0
    for label, line in zip(labels, [header, *covariates, *genes], strict=True):
        table.writelines(
            [b"\n" * (line.number - written - 1), label, delimiter, line.values, b"\n"]
        )
        written = line.number
    return table.getvalue()


def _quoted(text: str) -> bytes:
    return b'"%b"' % text.replace('"', '""').encode()


def _names(
    header: _Line, genes: list[_Line], filename: Path, reading: Reading
) -> tuple[list[str], list[str]]:
    """The names, and notes on them."""
    ids = [line.margin[0] for line in genes]
    if reading.gene_names != "symbol":
        return ids, []
    titles = header.margin
    columns = [k for k in range(1, len(titles)) if _SYMBOLS.search(titles[k])]
    if not columns:
        raise InputError(
            f"{filename} has no column of symbols, such as Description or gene_symbol: "
            "leave out --gene-names."
        )
    column = min(columns, key=lambda k: titles[k].lower() == "description")
    symbols = [line.margin[column] for line in genes]
    symbols = ["" if symbol.lower() in ("na", "-666") else symbol for symbol in symbols]
    names, notes = gene_names(ids, symbols, reading)
    return names, [f"Took column {titles[column][:80]!r} as the genes' symbols.", *notes]


def _other_sizes(filename: Path, sizes: _Sizes, found: str) -> InputError:
    return InputError(
        f"{filename} declares {sizes.genes:,} rows by {sizes.samples:,} samples, but holds "
        f"{found}: it is cut short, or its line of sizes needs correcting."
    )
