"""Short lines, parsed column by column."""

import numpy as np
import pyarrow as pa
from pyarrow import compute

from maxdet.io.bulk.arrow import pieces, read_columns
from maxdet.io.cells import NUMBER
from maxdet.io.sheets import Sheet
from maxdet.runtime.jit import Array
from maxdet.runtime.threads import thread_map

_PIECE, _PIECE_PER_COLUMN = 1 << 20, 4096  # bytes


def parse_tall(
    raw: bytes, start: int, stop: int, delimiter: str, sheet: Sheet
) -> tuple[Array, dict[int, Array]]:
    width = sheet.layout.width
    worded = sheet.worded
    buffer = pa.py_buffer(raw)
    kinds = [pa.string() if k in worded else pa.float64() for k in range(width)]
    kinds += [pa.null()] * (len(sheet.body[0][1]) - width)  # after a delimiter that ends each line

    spans = pieces(raw, start, stop, max(_PIECE, _PIECE_PER_COLUMN * width))
    # Counting the lines first lets each piece go to its place while it is in the cache.
    codes = np.frombuffer(raw, np.uint8)
    counts = [1 + np.count_nonzero(codes[first : last - 1] == ord("\n")) for first, last in spans]
    values = np.empty((sum(counts), width))
    ends = np.cumsum(counts)
    text = {k: np.empty(len(values), object) for k in worded}

    def parse(piece: int) -> None:
        rows = slice(ends[piece] - counts[piece], ends[piece])
        batch = read_columns(buffer[slice(*spans[piece])], kinds, delimiter, sheet.notation.decimal)
        if len(batch) != counts[piece]:
            raise ValueError("a line break in quotes, or of another kind")
        batch = batch.select(range(width)) if len(kinds) > width else batch
        for k in worded:
            numbers, text[k][rows] = _words(batch.column(k), k, sheet)
            batch = batch.set_column(k, str(k), pa.array(numbers))
        values[rows] = batch.to_tensor(null_to_nan=True, row_major=False).to_numpy()

    list(thread_map(parse, range(len(spans))))
    return values, text


def _words(cells: pa.Array, column: int, sheet: Sheet) -> tuple[Array, Array]:
    """The numbers among the cells, and the cells."""
    # Arrow keeps the quotes that follow a space.
    written = cells.buffers()[2].to_pybytes() if cells.buffers()[2] else b""
    if b"\r" in written or b' "' in written:
        raise ValueError("quotes")
    cells = compute.utf8_trim_whitespace(cells)
    numbers, text = np.full(len(cells), np.nan), cells.to_numpy(zero_copy_only=False)
    if column not in sheet.layout.label_columns:
        is_number = compute.match_substring_regex(cells, f"(?i)^({NUMBER})$")
        rows = np.flatnonzero(is_number.to_numpy(zero_copy_only=False))
        numbers[rows] = sheet.numbers(column, text[rows])
    return numbers, text
