"""The files that a command writes: checked before the work, and replaced together after it."""

import io
import os
import sys
from argparse import Namespace
from collections.abc import Callable, Iterable, Mapping
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any

from scipy import sparse

from maxdet.estimate import writers
from maxdet.io.formats.counts import files_read
from maxdet.problem.validation import Names
from maxdet.runtime.errors import InputError
from maxdet.runtime.files import atomic_file
from maxdet.runtime.jit import Array

STANDARD_OUTPUT = "-"
TABLES = (".csv", ".tsv")
_PICTURES = (".png", ".pdf", ".svg")
_SUFFIXES_OF = {
    "out": (*TABLES, ".mtx", ".npz", ".graphml"),
    "nodes": TABLES,
    "matrix": TABLES,
    "loadings": TABLES,
    "scores": TABLES,
    "plot": _PICTURES,
    "select_plot": _PICTURES,
    "bootstrap_plot": _PICTURES,
}
# Not --start: a fit may replace the estimate that it began from.
_INPUTS = ("data", "prior", "groups", "covariate_file")
_DOTS_PER_INCH = 130


def suffix_of(target: str) -> str:
    """What picks the format. Standard output gets CSV."""
    return ".csv" if target == STANDARD_OUTPUT else Path(target).suffix.lower()


def check_targets(arguments: Namespace) -> None:
    """Refuse now what would otherwise fail only after a long fit."""
    given = {name: value for name, value in vars(arguments).items() if value is not None}
    inputs = [Path(given[name]) for name in _INPUTS if name in given]
    inputs += files_read(Path(arguments.data))
    flag_of: dict[object, str] = {}
    for name in (name for name in _SUFFIXES_OF if name in given):
        target = given[name]
        if target == STANDARD_OUTPUT and ".csv" in _SUFFIXES_OF[name]:
            place = target
        else:
            _check_file(target, _SUFFIXES_OF[name], inputs)
            place = Path(target).resolve()
        flag = "--" + name.replace("_", "-")
        if flag_of.setdefault(place, flag) != flag:
            raise InputError(
                f"{flag_of[place]} and {flag} name the same file: each needs one of its own."
            )


def _check_file(target: str, suffixes: tuple[str, ...], inputs: list[Path]) -> None:
    filename = Path(target)
    if filename.suffix.lower() not in suffixes:
        raise InputError(f"{target} must end in {', '.join(suffixes[:-1])} or {suffixes[-1]}.")
    if filename.is_dir():
        raise InputError(f"{target} is a folder.")
    if not os.access(folder := filename.resolve().parent, os.W_OK) or not folder.is_dir():
        raise InputError(f"Cannot write {target}: its folder is missing or read-only.")
    if filename.exists() and any(own.exists() and filename.samefile(own) for own in inputs):
        raise InputError(f"{target} is an input, and would be overwritten.")


class Outputs:
    """What is to be written. Nothing is until `write`, so a run that fails leaves no file."""

    def __init__(self) -> None:
        self._files: dict[str, Callable[[Path], object]] = {}
        self._printed: Iterable[str] | None = None

    def add_file(self, target: str, write: Callable[[Path], object]) -> None:
        self._files[target] = write

    def add_table(self, target: str, rows: Iterable[Iterable[str]]) -> None:
        delimiter = "\t" if suffix_of(target) == ".tsv" else ","
        if target == STANDARD_OUTPUT:
            self._printed = writers.delimited_lines(rows, delimiter)
        else:
            self.add_file(target, partial(writers.write_rows, rows, delimiter))

    def add_network(
        self, target: str, precision: sparse.csr_array, names: Names, edges: Mapping[str, Array]
    ) -> None:
        match suffix_of(target):
            case ".mtx":
                self.add_file(target, partial(writers.write_matrix_market, precision))
            case ".npz":
                self.add_file(target, partial(writers.write_npz, precision))
            case ".graphml":
                self.add_file(target, partial(writers.write_graphml, precision, names, edges))
            case _:
                self.add_table(target, writers.table_rows(edges))

    def add_picture(
        self, target: str, inches: tuple[float, float], draw: Callable[[Any], object]
    ) -> None:
        """`draw` is given axes."""
        self.add_figure(target, inches, lambda figure: draw(figure.add_subplot()))

    def add_figure(
        self, target: str, inches: tuple[float, float], draw: Callable[[Any], object]
    ) -> None:
        """`draw` is given an empty figure."""
        from matplotlib.figure import Figure

        figure = Figure(figsize=inches, layout="constrained")
        draw(figure)
        style: dict[str, Any] = {
            "dpi": _DOTS_PER_INCH,
            "format": suffix_of(target).removeprefix("."),
        }
        self.add_file(target, partial(figure.savefig, **style))

    def write(self) -> None:
        """No file is replaced until all of them are written."""
        with ExitStack() as stack:
            for target, write in self._files.items():
                write(stack.enter_context(atomic_file(target)))
        if self._printed is not None:
            if isinstance(sys.stdout, io.TextIOWrapper):
                sys.stdout.reconfigure(encoding="utf-8")  # as in a file, whatever the locale
            sys.stdout.writelines(self._printed)
