"""Variables that were computed from others: sum scores, means, and other linear functions.

The inverse correlation matrix of some of the samples shows which variables the others all but
determine. Each suspect's formula is then tried on many samples, and counts if nothing but rounding
keeps it from being exact.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import linalg

from maxdet.problem.checks.formulas import LINEAR, Formula, confirmed
from maxdet.problem.types import Values
from maxdet.problem.validation import dense
from maxdet.runtime.jit import Array

_SPARE_SAMPLES = 12  # beyond the variables, so that chance determines none of them
_AMPLE_SAMPLES = 100  # beyond the variables, where the table has them
_CHEAP_VALUES = 20_000  # a narrow table gives this many, so that rare answers occur among them
_TRIED_SAMPLES = 2000
_UNEXPLAINED = 0.01  # of a suspect's variance; a five-point mean with one decimal leaves a tenth
_RIDGE = 1e-6  # far below that, and large enough for the inverse to be updated accurately
_NOISE = 1e-13  # of a variance: what the products' own rounding leaves unexplained
_CLEAR = 5.0  # standard errors, by which a term's weight must differ from zero
_NEARLY_ALL = 0.9  # of the variables
_MOST_SUSPECTS = 64  # with more, the table has a low rank as a whole
_MOST_FAILURES = 8  # suspects without a formula: such variables are only strongly correlated
_NARROWEST = 3  # variables
_WINDOW = 60  # neighbouring variables, examined together at the ends of a table that is too wide


class _Suspect(NamedTuple):
    members: Array  # itself, and then its terms
    weights: Array  # of its terms
    needs_nearly_all: bool


def find_sums(values: Values, variables: Array, rows: Array, widest: int) -> list[Formula]:
    """Among these variables, in these rows. Up to `widest` variables are examined together."""
    most = min(widest, len(rows) - _SPARE_SAMPLES)
    width = len(variables) if len(variables) <= most else min(most, _WINDOW)
    if width < _NARROWEST:
        return []
    # Scores are mostly put first, last, or beside their items. Narrow windows overlap by half.
    last = len(variables) - width
    offsets = (0,) if width == _WINDOW else (0, min(width // 2, last))
    found: dict[int, Formula] = {}
    for start in sorted({*offsets, *(last - offset for offset in offsets)}):
        for formula in _formulas(values, variables[start : start + width], rows):
            found.setdefault(formula.variable, formula)
    return [found[variable] for variable in sorted(found)]


def _formulas(values: Values, variables: Array, rows: Array) -> Iterator[Formula]:
    count = max(len(variables) + _AMPLE_SAMPLES, _CHEAP_VALUES // len(variables))
    failures = 0
    for suspect in _suspects(_read(values, variables, rows, count)):
        members = variables[suspect.members]
        tried = _read(values, members, rows, _TRIED_SAMPLES)
        formula = confirmed(members, tried, suspect.weights)
        # Shares, log-ratios and residuals depend on each other as a whole, and by design.
        if formula and not (formula.kind == LINEAR and suspect.needs_nearly_all):
            yield formula
        elif (failures := failures + 1) == _MOST_FAILURES:
            return


def _read(values: Values, variables: Array, rows: Array, count: int) -> Array:
    """A copy of at most `count` of the rows, from all over the table."""
    if len(rows) > count:
        rows = rows[np.arange(count) * len(rows) // count]
    if not isinstance(values, np.ndarray):
        block = dense(values[:, variables][rows])
    elif (np.diff(variables) == 1).all():  # several times quicker
        block = values[rows, variables[0] : variables[-1] + 1]
    else:
        block = values[np.ix_(rows, variables)]
    return np.asarray(block, np.float64)


def _suspects(block: Array) -> Iterator[_Suspect]:
    """The columns that others nearly determine, each regressed on those that are no suspects."""
    block -= block[0].copy()  # so that a constant is exactly zero
    block -= block.mean(axis=0)
    correlations = block.T @ block
    sizes = np.sqrt(correlations.diagonal())
    sizes[sizes == 0] = 1.0
    correlations /= np.outer(sizes, sizes)
    np.fill_diagonal(correlations, 1.0)
    spare = len(block) - len(sizes)
    if not (suspects := _determined(correlations, _UNEXPLAINED * spare / len(block))):
        return
    basis = np.delete(np.arange(len(sizes)), suspects)
    factor = linalg.cho_factor(correlations[np.ix_(basis, basis)])
    inflations = linalg.cho_solve(factor, np.eye(len(basis))).diagonal()
    for suspect in suspects:
        weights = linalg.cho_solve(factor, correlations[basis, suspect])
        unexplained = max(1 - weights @ correlations[basis, suspect], _NOISE)
        is_term = weights**2 > _CLEAR**2 * unexplained * inflations / spare
        if len(terms := basis[is_term]):
            in_units = weights[is_term] * sizes[suspect] / sizes[terms]
            yield _Suspect(np.append(suspect, terms), in_units, is_term.mean() >= _NEARLY_ALL)


def _determined(correlations: Array, unexplained: float) -> list[int]:
    """Variables to take out, until each that is left has more than this share unexplained.

    The best explained goes first. That is a sum rather than its terms, since it varies more.
    """
    ridged = correlations.copy()
    np.fill_diagonal(ridged, 1 + _RIDGE)
    root = linalg.lapack.dtrtri(linalg.lapack.dpotrf(ridged.T, overwrite_a=True)[0])[0]
    if np.einsum("ij,ij->i", root, root).max() * unexplained < 1:
        return []
    inverse = root @ root.T
    taken: list[int] = []
    while inverse.diagonal().max() * unexplained >= 1:
        if len(taken) == _MOST_SUSPECTS:
            return []
        taken.append(best := int(inverse.diagonal().argmax()))
        inverse -= np.outer(inverse[best], inverse[best] / inverse[best, best])
    return taken
