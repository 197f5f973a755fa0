"""Whether a variable is a given function of others, to within the rounding of their values."""

from typing import NamedTuple

import numpy as np

from maxdet.runtime.jit import Array

LINEAR = "a linear function"
_EXACT = 1e-11  # of a variance: the rounding of float32, with room for many terms
_FINELY_ROUNDED = 1e-4  # of a variance; free weights may leave no more, or much would fit them
_ROOM = 2.0  # times the variance of rounding errors that are uniform
_NEARLY_EQUAL = 0.25  # the weights of a plain sum, as a share of their median
_SAME_FACTOR = 0.02  # relative; rounding biases a fitted factor by less
_FEWEST_UNUSUAL = 12  # values; a rare count may be the sum of two others by chance
_FEWEST_BINARY = 200  # samples; among fewer, one yes-or-no answer may be a + b - c by chance
_MOST_DECIMALS = 8
_COARSEST_STEP = 0.5  # standard deviations; a coarser step is no rounding, as between 0 and 1


class Formula(NamedTuple):
    variable: int
    terms: list[int]
    kind: str  # as in "the variable is ... of the terms"


def confirmed(members: Array, block: Array, weights: Array) -> Formula | None:
    """`block` has the members' samples. Those after the first give it roughly, by `weights`."""
    if _may_be_chance(block[:, 0], weights):
        return None
    sizes = np.abs(weights) / np.median(np.abs(weights))
    if (np.abs(sizes - 1) <= _NEARLY_EQUAL).all():
        total = block[:, 1:] @ np.sign(weights)
        total -= total.mean()
        factor = float(total @ (block[:, 0] - block[:, 0].mean()) / (total @ total))
        if _holds(block, factor * np.sign(weights), 1.0):
            return _plain_formula(members, np.sign(weights), factor)
    if _holds(block, weights, _FINELY_ROUNDED):
        return Formula(int(members[0]), members[1:].tolist(), LINEAR)
    return None


def _may_be_chance(values: Array, weights: Array) -> bool:
    """Similar variables with few distinct values fit formulas that nobody computed."""
    counts = np.unique(values, return_counts=True)[1]
    if len(values) - counts.max() < _FEWEST_UNUSUAL:
        return True
    is_remainder = (weights < 0).all()  # as the last indicator of a category is
    return len(counts) == 2 and len(values) < _FEWEST_BINARY and not is_remainder


def _plain_formula(members: Array, signs: Array, factor: float) -> Formula:
    """The first member is `factor` times the sum of the others, each with its sign."""
    variable, *terms = members.tolist()
    if len(terms) == 1:
        return Formula(max(variable, *terms), [min(variable, *terms)], "a rounded copy")
    if (signs < 0).all():  # they add up to a constant
        return Formula(variable, terms, LINEAR)
    is_sum = abs(factor - 1) <= _SAME_FACTOR
    if is_sum and np.count_nonzero(signs > 0) == 1:  # a term, as the sum less the other terms
        total = terms[int(signs.argmax())]
        return Formula(total, sorted({variable, *terms} - {total}), "the sum")
    if is_sum:
        kind = "sum"
    elif abs(factor * len(terms) - 1) <= _SAME_FACTOR:
        kind = "mean"
    else:
        kind = "rescaled sum"
    reversals = ", with some reversed," if (signs < 0).any() else ""
    return Formula(variable, terms, f"the {kind}{reversals}")


def _holds(block: Array, weights: Array, most_unexplained: float) -> bool:
    variance = block[:, 0].var()
    left = (block[:, 0] - block[:, 1:] @ weights).var()
    if left <= _EXACT * variance:
        return True
    if left > most_unexplained * variance:
        return False
    errors = _steps(block) * np.append(1.0, weights)
    return bool(left <= _ROOM * (errors @ errors) / 12)


def _steps(block: Array) -> Array:
    """The power of ten to which each column was rounded, or zero."""
    steps = np.zeros(block.shape[1])
    for decimals in range(_MOST_DECIMALS, -1, -1):
        is_rounded = (np.abs(block.round(decimals) - block) <= 1e-7 * np.abs(block)).all(axis=0)
        steps[is_rounded] = 10.0**-decimals
    return np.where(steps <= _COARSEST_STEP * block.std(axis=0), steps, 0.0)
