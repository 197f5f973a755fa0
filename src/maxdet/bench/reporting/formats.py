"""A table of text as CSV, Markdown and LaTeX. Whatever a cell holds stays text."""

import math
import re
from dataclasses import dataclass, replace
from itertools import compress
from typing import Any

from maxdet.io.text import table_cell

_LATEX = {character: f"\\{character}" for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "*": "{*}",
}
_OWN_RESULT = ("Newton-CG sec", "exact sec", "sec", "status")
_NUMBER = re.compile(r"-?\d+\.?\d*(e[-+]?\d+)?")


def number(value: Any, spec: str = "") -> str:
    """Blank if missing. By default three significant digits, or a whole number if larger."""
    if value is None or math.isnan(value):
        return ""
    return format(value, spec or (".0f" if abs(value) >= 99.95 else ".3g"))


@dataclass(frozen=True)
class Table:
    name: str
    title: str
    caption: str
    header: list[str]
    rows: list[list[str]]

    def only(self, columns: list[str]) -> "Table":
        """Those of these columns that the table has."""
        kept = [self.header.index(name) for name in columns if name in self.header]
        header, *rows = ([row[k] for k in kept] for row in [self.header, *self.rows])
        return replace(self, header=header, rows=rows)

    def without_blank_columns(self) -> "Table":
        filled = [any(row[k] for row in self.rows) for k in range(len(self.header))]
        return self.only(list(compress(self.header, filled)))

    def without_unavailable_rows(self) -> "Table":
        """Those with a time of ours stay, even if a peer could not be had."""
        ours = [k for k, name in enumerate(self.header) if name in _OWN_RESULT]
        rows = [row for row in self.rows if all(row[k] != "unavailable" for k in ours)]
        return replace(self, rows=rows)

    def to_csv(self) -> str:
        return "".join(",".join(map(_csv_cell, row)) + "\n" for row in [self.header, *self.rows])

    def to_markdown(self) -> str:
        return f"# {self.title}\n\n{markdown_text(self.caption)}\n\n{self.markdown_rows()}"

    def markdown_rows(self) -> str:
        rows = [self.header, ["---"] * len(self.header), *self.rows]
        return "".join(f"| {' | '.join(map(markdown_text, row))} |\n" for row in rows)

    def to_text(self) -> str:
        """In aligned columns, for a terminal."""
        rows = [list(map(printable, row)) for row in [self.header, *self.rows]]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)

    def to_latex(self) -> str:
        def line(row: list[str]) -> str:
            cells = ("".join(_LATEX.get(c, c) for c in _one_line(cell)) for cell in row)
            return " & ".join(cells) + " \\\\\n"

        return (
            f"\\begin{{tabular}}{{{'l' * len(self.header)}}}\n\\hline\n{line(self.header)}\\hline\n"
            f"{''.join(map(line, self.rows))}\\hline\n\\end{{tabular}}\n"
        )


def markdown_text(text: str) -> str:
    """An underscore between letters or digits is no mark-up, and is left readable."""
    marks = r"[\\`*\[\]<>|&~$!]|(?<![A-Za-z0-9])_|_(?![A-Za-z0-9])"
    return re.sub(marks, r"\\\g<0>", _one_line(text))


def printable(text: str) -> str:
    """On one line, and with nothing that a terminal would obey."""
    return "".join(c if c.isprintable() else "?" for c in _one_line(text))


def _csv_cell(cell: str) -> str:
    return cell if _NUMBER.fullmatch(cell) else table_cell(cell)


def _one_line(cell: str) -> str:
    return " ".join(cell.split())
