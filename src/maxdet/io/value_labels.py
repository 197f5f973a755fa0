"""Numbers whose labels say that they are no answer, but which are not declared as missing."""

import shlex

from maxdet.io.grid import Grid
from maxdet.io.options import Reading
from maxdet.io.roles.assignment import SampleTable
from maxdet.io.roles.choices import Names
from maxdet.runtime.jit import Array

_LISTED = 20  # codes in a message
_ABBREVIATIONS = ("na", "n/a", "dk")
# How such labels begin. "None" and "never" are answers.
_NO_ANSWER = (
    "missing", "refuse", "don't know", "dont know", "do not know", "no answer", "not answered",
    "no response", "not applicable", "inapplicable", "not asked", "prefer not", "declined",
    "keine angabe", "weiß nicht", "ne sait pas", "no sabe",
)  # fmt: skip


def doubt_about_codes(grid: Grid, table: SampleTable, reading: Reading) -> str | None:
    """One warning for all the variables and covariates that still hold such a number."""
    if not grid.value_labels or reading.transpose:
        return None
    columns = dict(zip(map(str, table.variables), table.values.T, strict=True))
    columns |= {name: own for name, own in table.covariates.items() if own.dtype != object}
    titles = list(columns)
    names = Names(dict(enumerate(titles)))
    vouched = {titles[k] for pattern in reading.keep for k in names.matching(pattern)}
    holders: dict[float, list[str]] = {}
    for name, values in columns.items():
        for code, label in grid.value_labels.get(name, {}).items():
            if name not in vouched and _is_no_answer(label) and (values == code).any():
                holders.setdefault(code, []).append(name)
    if not holders:
        return None
    code, (name, *_) = next(iter(holders.items()))
    count = len({each for own in holders.values() for each in own})
    more = f" (and {count - 1:,} more hold such codes)" if count > 1 else ""
    return (
        f"In {grid.where}, {name[:80]!r} holds {code:.15g} for "
        f"{grid.value_labels[name][code][:40]!r}, which the file does not declare as missing"
        f"{more}: give --na-values {' '.join(_as_na_values(holders, columns)[:_LISTED])}, "
        "or --keep and the variable's name to fit it as a number."
    )


def _is_no_answer(label: str) -> bool:
    plain = label.lower().replace("’", "'").strip("()[]-.0123456789 ")
    return plain in _ABBREVIATIONS or plain.startswith(_NO_ANSWER)


def _as_na_values(holders: dict[float, list[str]], columns: dict[str, Array]) -> list[str]:
    """A code goes with its variables' names if it is a real value of another, such as an age."""
    arguments = []
    for code, names in holders.items():
        is_value = any((own == code).any() for name, own in columns.items() if name not in names)
        prefixes = [f"{name}=" for name in names] if is_value else [""]
        arguments += [shlex.quote(f"{prefix}{code:.15g}") for prefix in prefixes]
    return arguments
