"""A prior given as sets of variables, which allows the edges within each set.

With pathways as the sets, that is the pathway graphical lasso.
"""

import numbers
import warnings
from collections.abc import Collection, Mapping, Sequence, Set
from typing import Any

import numpy as np
from scipy import sparse

from maxdet.problem.validation import Names, counted
from maxdet.runtime.errors import InputError
from maxdet.runtime.memory import require_memory

_BYTES_PER_ENTRY = 40.0  # of the graph, through the copies that make it a penalty's pairs


def sets_in(prior: Any, n: int) -> list[list[Any]] | None:
    """None if the prior is, or was meant as, a matrix."""
    is_keyed = isinstance(prior, Mapping) and not sparse.issparse(prior)  # a dok_array is a dict
    if is_keyed:
        prior = prior.values()
    elif not isinstance(prior, Sequence | Set | type({}.values())) or isinstance(prior, str):
        return None
    rows = list(prior)
    if not is_keyed and not any(map(_is_collection, rows)) and not _has_text(rows):
        return None
    for row in rows:
        if not _is_collection(row):
            raise InputError(
                f"The prior's sets must each be a list of variables, but one is {str(row)[:80]!r}."
            )
    are_sets = is_keyed or any(isinstance(row, Set) for row in rows)
    if not are_sets and _is_matrix(rows, n):
        return None
    return [list(row) for row in rows]


def graph_of_sets(
    sets: Sequence[Sequence[Any]], n: int, names: Names, what: str
) -> sparse.csr_array:
    """A matrix whose nonzeros are the pairs that share a set."""
    places = _places(sets, n, names, what)
    sizes = np.array([len(members) for members in places], np.int64)
    variables = np.array([k for members in places for k in members], np.int32)
    if not (sizes > 1).any():
        raise InputError(f"{what} has no set with two of the variables, so it allows no edge.")
    entries = min(float(np.square(sizes).sum()), float(len(np.unique(variables))) ** 2)
    require_memory(
        _BYTES_PER_ENTRY * entries,
        f"{what}, whose largest set has {sizes.max():,} variables,",
        "leave out the largest sets",
    )
    starts = np.concatenate([[0], np.cumsum(sizes)])
    membership = sparse.csr_array(
        (np.ones(len(variables), bool), variables, starts), shape=(len(places), n)
    )
    return sparse.csr_array(membership.T @ membership)


def _is_collection(row: Any) -> bool:
    is_scalar = isinstance(row, str | bytes) or getattr(row, "ndim", 1) == 0
    return isinstance(row, Collection) and not is_scalar


def _has_text(row: Collection[Any]) -> bool:
    return any(isinstance(member, str) for member in row)


def _is_position(member: Any) -> bool:
    return isinstance(member, numbers.Integral) and not isinstance(member, bool)


def _is_matrix(rows: list[Collection[Any]], n: int) -> bool:
    """One of the wrong shape counts too, so that it is refused and not taken for positions."""
    if any(map(_has_text, rows)):
        return False
    lengths = {len(row) for row in rows}
    if len(rows) == n and lengths == {n}:
        return True
    if not all(_is_position(member) for row in rows for member in row):
        return True
    has_repeats = any(len(set(row)) < len(row) for row in rows)
    is_binary = all(set(row) <= {0, 1} for row in rows)
    is_square = lengths == {len(rows)}
    return (has_repeats and (is_binary or len(lengths) == 1)) or (is_binary and is_square)


def _places(sets: Sequence[Sequence[Any]], n: int, names: Names, what: str) -> list[list[int]]:
    """Whole numbers are positions, unless the variables have such numbers as names."""
    members = [member for own in sets for member in own]
    titles = list(map(str, range(n) if names is None else names))
    has_numeric_names = titles != list(map(str, range(n))) and any(map(str.isdecimal, titles))
    if all(map(_is_position, members)) and not has_numeric_names:
        if outside := [member for member in members if not 0 <= member < n]:
            raise InputError(
                f"{what} has a set with variable {outside[0]}, but the {n:,} variables are "
                "numbered from 0."
            )
        return [sorted(set(map(int, own))) for own in sets]
    known: dict[str, list[int]] = {}
    for k, title in enumerate(titles):
        known.setdefault(title, []).append(k)
    _report_unknown(list(dict.fromkeys(map(str, members))), known, titles[0], what)
    return [sorted({k for member in own for k in known.get(str(member), ())}) for own in sets]


def _report_unknown(listed: list[str], known: Collection[str], example: str, what: str) -> None:
    """Pathways list genes that were not measured, so these are no error."""
    if not (unknown := [name for name in listed if name not in known]):
        return
    if len(unknown) == len(listed):
        raise InputError(
            f"{what} names none of the variables: its sets hold names such as "
            f"{unknown[0][:80]!r}, and the data such as {example[:80]!r}."
        )
    warnings.warn(
        f"{what} has {counted(len(listed), 'name')} in its sets. Those that are not variables are "
        f"passed over: {len(unknown):,}, such as {unknown[0][:80]!r}.",
        stacklevel=2,
    )
