"""A warning for pairwise correlations that rest on far fewer rows than the table has."""

import numpy as np

from maxdet.problem.observations import Observations
from maxdet.problem.validation import label
from maxdet.runtime.jit import Array

_FEW = 0.5  # of the rows: a pair with fewer varies by chance 1.4 times as much as their count says


def note_on_overlap(
    observations: Observations, rows: Array | None = None, *, by_ebic: bool = False
) -> str:
    """Empty unless some pair shares few of these rows, or of all."""
    if observations.former is None or observations.n < 2:
        return ""
    is_present = ~np.isnan(observations.former.lines_of(rows))
    count = is_present.shape[1]
    if np.sort(count - is_present.sum(axis=1))[-2:].sum() <= (1 - _FEW) * count:
        return ""
    present = is_present.astype(np.float32)
    first, second = np.triu_indices(len(present), 1)
    shared = (present @ present.T)[first, second]
    if shared[least := shared.argmin()] >= _FEW * count:
        return ""
    pair = " and ".join(label(end[least], observations.names) for end in (first, second))
    advice = "Leave out the variables that miss most"
    if by_ebic:
        advice = (
            f"EBIC counts every row, and so keeps too many. Pass n_samples={_typical(shared)}, or "
            "leave out the variables that miss most"
        )
    return (
        f"Pairs of variables share {shared.mean():,.0f} of the {count:,} rows on average, and "
        f"columns {pair} only {shared[least]:,.0f}. Correlations from few rows vary more by "
        f"chance, which gives false edges. {advice}."
    )


def _typical(shared: Array) -> int:
    """The harmonic mean: so many rows for every pair would give the same variance on average."""
    return round(float(1 / np.mean(1 / shared)))
