"""Writing a plot to a file."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from maxdet.runtime.files import atomic_file

PICTURES = (".png", ".pdf", ".svg")


def save_picture(target: str, inches: tuple[float, float], draw: Callable[[Any], object]) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=inches, layout="constrained")
    draw(figure.add_subplot())
    with atomic_file(target) as filename:
        figure.savefig(filename, dpi=130, format=Path(target).suffix[1:].lower())
