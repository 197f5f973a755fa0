"""A table of text as CSV, Markdown and LaTeX. Whatever a cell holds stays text."""

import csv
import io
import math
import re
from dataclasses import dataclass
from typing import Any

from maxdet.io.text import escape_cell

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

    def to_csv(self) -> str:
        text = io.StringIO()
        csv.writer(text, lineterminator="\n").writerows(
            [cell if _NUMBER.fullmatch(cell) else escape_cell(cell) for cell in row]
            for row in [self.header, *self.rows]
        )
        return text.getvalue()

    def to_markdown(self) -> str:
        def line(row: list[str]) -> str:
            cells = (re.sub(r"([\\`*_\[\]<>|&~$!])", r"\\\1", _one_line(cell)) for cell in row)
            return f"| {' | '.join(cells)} |\n"

        body = map(line, [self.header, ["---"] * len(self.header), *self.rows])
        return f"# {self.title}\n\n{self.caption}\n\n{''.join(body)}"

    def to_latex(self) -> str:
        def line(row: list[str]) -> str:
            cells = ("".join(_LATEX.get(c, c) for c in _one_line(cell)) for cell in row)
            return " & ".join(cells) + " \\\\\n"

        return (
            f"\\begin{{tabular}}{{{'l' * len(self.header)}}}\n\\hline\n{line(self.header)}\\hline\n"
            f"{''.join(map(line, self.rows))}\\hline\n\\end{{tabular}}\n"
        )


def _one_line(cell: str) -> str:
    return " ".join(cell.split())
