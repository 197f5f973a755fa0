"""Regressing every variable on its neighbours, and testing the pairs that are neighbours."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from maxdet.inference.edges.statistics import Tested, combine, critical_correlation, t_tests
from maxdet.inference.edges.stepwise import COLLINEAR, regress_some
from maxdet.inference.edges.vectors import UnitVectors
from maxdet.problem.pairs import Pairs, find
from maxdet.problem.validation import label
from maxdet.runtime.errors import InputError
from maxdet.runtime.jit import Array
from maxdet.runtime.progress import progress_bar
from maxdet.runtime.threads import spans, thread_map

_SAMPLES_PER_NEIGHBOUR = 3
_MOST_NEIGHBOURS = 500  # a regression's cost grows with their square
_LOOSEST_ENTRY = 0.05  # a p-value
_BLOCK = 128  # variables in a task
_NEGLIGIBLE_WEIGHT = 1e-3
_NAMED = 5  # variables in a message


class Neighbourhoods(NamedTuple):
    """The last two have a row for the regressions of each end of the `linked` pairs."""

    precision: sparse.csr_array  # as the regressions estimate its rows: not quite symmetric
    sizes: Array
    is_full: Array  # whether a variable has as many neighbours as the samples allow
    linked: Pairs  # in row-major order: one of the two is a neighbour of the other
    correlations: Array
    n_given: Array

    def tests(self, others: Pairs, degrees_of_freedom: int, inflation: float) -> Tested:
        """Of the linked pairs, and of those `others`, residual correlations, that are not."""
        degrees = degrees_of_freedom - 1
        first, second = (
            t_tests(self.linked.with_values(correlations), (degrees - n_given) / inflation)
            for correlations, n_given in zip(self.correlations, self.n_given, strict=True)
        )
        others = others.take(find(self.linked.keys(), others.keys()) < 0)
        n_given = np.maximum(self.sizes[others.rows], self.sizes[others.columns])
        return combine(first, second).join(t_tests(others, (degrees - n_given) / inflation))


def regress_on_neighbours(
    vectors: UnitVectors,
    candidates: Pairs,
    entry_p_value: float,
    residuals: Array,
    *,
    inflation: float = 1.0,
    progress: bool | None = None,
) -> Neighbourhoods:
    """Choose among `candidates`, which are in row-major order, and overwrite the `residuals`.

    `inflation` is the factor by which heavy tails raise the variance of a correlation.
    """
    n, degrees = vectors.n, vectors.degrees_of_freedom - 1
    targets = np.append(candidates.columns, candidates.rows)
    order = np.argsort(targets, kind="stable")
    others = np.append(candidates.rows, candidates.columns)[order].astype(np.int64)
    starts = np.append(0, np.cumsum(np.bincount(targets, minlength=n)))
    sizes = np.arange(_most_neighbours(vectors))
    # A variable that has many neighbours is likely to have more, so they enter more easily.
    entry = np.minimum(entry_p_value * (sizes + 1), _LOOSEST_ENTRY)
    levels = critical_correlation(entry, (degrees - sizes) / inflation) ** 2

    unexplained = np.empty(n)
    outputs = np.empty(len(order)), np.empty(len(order)), np.empty(len(order), np.int32)

    def regress(span: tuple[int, int]) -> int:
        regress_some(vectors.rows, *span, starts, others, levels, residuals, unexplained, *outputs)
        return span[1] - span[0]

    with progress_bar(progress, "Regressing", total=n, unit=" variables") as bar:
        for count in thread_map(regress, spans(n, _BLOCK), work=len(order) * residuals.shape[1]):
            bar.update(count)
    weights, correlations, n_given = outputs
    is_neighbour = weights != 0
    if (explained := np.flatnonzero(unexplained <= COLLINEAR)).size:
        own = slice(*starts[explained[0] :][:2])
        raise collinearity_error(explained, others[own][is_neighbour[own]], vectors)

    places = np.empty(len(order), np.int64)
    places[order] = np.arange(len(order))
    slots: Array = places.reshape(2, -1)  # of each pair, in the regressions of its two variables
    is_linked = is_neighbour[slots].any(axis=0)
    slots = slots[:, is_linked]
    counts = np.bincount(targets[order][is_neighbour], minlength=n)
    is_full = counts == len(levels)
    linked = candidates.take(is_linked)
    regressions = sparse.eye_array(n) - sparse.csr_array((weights, others, starts), shape=(n, n))
    precision = sparse.diags_array(1 / unexplained) @ regressions
    return Neighbourhoods(precision, counts, is_full, linked, correlations[slots], n_given[slots])


def collinearity_error(explained: Array, suspects: Array, vectors: UnitVectors) -> InputError:
    """The `suspects` determine the first of those `explained`, and some may not be needed."""
    names, given = vectors.names, vectors.rows[suspects].astype(float)
    weights = np.linalg.lstsq(given.T, vectors.rows[explained[0]])[0]
    causes = suspects[np.abs(weights) > _NEGLIGIBLE_WEIGHT]
    listed = ", ".join(label(cause, names) for cause in causes[:_NAMED])
    if len(causes) > _NAMED:
        listed += f" and {len(causes) - _NAMED:,} more"
    others = np.setdiff1d(explained[1:], causes).size
    likewise = f" {others:,} more columns are determined likewise." if others else ""
    return InputError(
        f"Column {label(explained[0], names)} is a copy or a linear function of {listed}, so its "
        f"partial correlations are undefined.{likewise} Leave out duplicates and totals."
    )


def _most_neighbours(vectors: UnitVectors) -> int:
    most = min(vectors.degrees_of_freedom // _SAMPLES_PER_NEIGHBOUR, _MOST_NEIGHBOURS)
    if vectors.n_removed:  # with enough neighbours, the removed directions would fix the variable
        most = min(most, (vectors.n - vectors.n_removed) // 2)
    return most
