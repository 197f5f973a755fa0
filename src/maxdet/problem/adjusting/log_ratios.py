"""The centred log-ratio of counts (Aitchison, 1982), with SpiecEasi's pseudo-count of one."""

import numpy as np

from maxdet.problem.adjusting.blocks import empty_lines, for_each_block
from maxdet.problem.moments import extremes
from maxdet.problem.types import Values
from maxdet.problem.validation import Names, dense, label
from maxdet.runtime.errors import InputError
from maxdet.runtime.jit import Array
from maxdet.runtime.warning import warn


def log_ratios(counts: Values, names: Names = None) -> Array:
    """log(count + 1), less its mean within each sample. A sample with a NaN becomes all NaN."""
    _refuse_negative(counts, names)
    lines = empty_lines(counts, None, 'transform="clr"')

    def total(_: slice, block: Array) -> Array:
        return np.asarray(np.log1p(block, out=block).sum(axis=0))

    centre = sum(for_each_block(total, counts)) / len(lines)

    def store(own: slice, block: Array) -> None:
        lines[own] = np.log1p(block, out=block) - centre

    list(for_each_block(store, counts))
    return lines.T


def warn_of_unlikely_counts(counts: Values, names: Names) -> None:
    greatest = extremes(counts)[1]
    if (absent := np.flatnonzero(greatest == 0)).size:
        others = f" (and {absent.size - 1:,} more)" if absent.size > 1 else ""
        warn(
            f"Column {label(absent[0], names)}{others} is zero in every sample, so its log-ratio "
            "only reflects the other columns, and its edges mean nothing: drop it.",
        )
    if greatest.max() <= 1 and (greatest % 1).any():
        warn(
            'transform="clr" adds 1 to every count, and no value here exceeds 1. If these are '
            "proportions, multiply each sample by its total count.",
        )


def _refuse_negative(counts: Values, names: Names) -> None:
    for column in np.flatnonzero(~(extremes(counts)[0] >= 0)).tolist():  # a NaN may hide one
        values = dense(counts[:, column : column + 1])[:, 0]
        if (values < 0).any():
            raise InputError(
                f'transform="clr" takes counts, but column {label(column, names)} has the '
                f"negative value {np.nanmin(values):g}. Leave the transform out if the data "
                "are logarithms already."
            )
