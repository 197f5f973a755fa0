"""pyarrow's CSV reader, set to read a cell as maxdet does."""

import pyarrow as pa
from pyarrow import csv

from maxdet.io.cells import MISSING

_MARKS = MISSING - {"none"}  # which may be an answer, so its text is needed
_NULLS = sorted({case(mark) for mark in _MARKS for case in (str.lower, str.upper, str.title)})


def read_columns(
    text: pa.Buffer, kinds: list[pa.DataType], delimiter: str, decimal: str
) -> pa.RecordBatch:
    """On one thread. A blank line gives a row of nulls, so that lines can be counted."""
    names = list(map(str, range(len(kinds))))
    table = csv.read_csv(
        pa.BufferReader(text),
        csv.ReadOptions(column_names=names, block_size=text.size + 1, use_threads=False),
        csv.ParseOptions(delimiter=delimiter, ignore_empty_lines=False),
        csv.ConvertOptions(
            column_types=dict(zip(names, kinds, strict=True)),
            null_values=[mark for mark in _NULLS if mark or delimiter != " "],
            decimal_point=decimal,
        ),
    )
    return table.combine_chunks().to_batches()[0]


def pieces(raw: bytes, start: int, stop: int, size: int) -> list[tuple[int, int]]:
    """Spans of whole lines, each a little over `size` bytes."""
    found = []
    while start < stop:
        end = raw.find(b"\n", start + size, stop) + 1 or stop
        found.append((start, end))
        start = end
    return found
