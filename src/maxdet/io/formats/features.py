"""Which way round a format lies, and what its genes are called."""

import warnings
from collections import Counter
from pathlib import Path

from maxdet.io.grid import Grid
from maxdet.io.options import Reading
from maxdet.problem import validation
from maxdet.problem.types import Values
from maxdet.runtime.errors import InputError


def require_orientation(filename: Path, features: str, samples: str, reading: Reading) -> list[str]:
    """For a format with its features in rows, the user must say which are the variables."""
    if reading.square:
        return []
    if reading.transpose is None:
        raise InputError(
            f"{filename} holds {features} in rows and {samples} in columns: give --transpose for "
            f"a network of the {features}, or --no-transpose for one of the {samples}."
        )
    return [f"Took the {features if reading.transpose else samples} as the variables."]


def doubt_transposing(filename: Path, reading: Reading) -> None:
    """For a format with its variables in columns."""
    if reading.transpose and not reading.square:
        warnings.warn(
            f"{filename} holds its variables in columns, so --transpose gives a network of its "
            "samples: leave the flag out for one of its variables.",
            stacklevel=2,
        )


def gene_names(ids: list[str], symbols: list[str], reading: Reading) -> tuple[list[str], list[str]]:
    """The names, and notes on them. Unless the user chooses, symbols serve if none repeats."""
    if reading.gene_names == "id" or symbols == ids:
        return ids, []
    counts = Counter(symbols)
    repeated = [symbol for symbol, count in counts.items() if count > 1 and symbol]
    if not repeated and "" not in counts:
        return symbols, []
    if reading.gene_names is None:
        fault = f"the symbol {repeated[0][:80]!r} repeats" if repeated else "some have no symbol"
        return ids, [f"Named the genes by id, since {fault} (--gene-names symbol overrides this)."]
    names = [
        symbol if symbol and counts[symbol] == 1 else "_".join(filter(None, (symbol, gene)))
        for gene, symbol in zip(ids, symbols, strict=True)
    ]
    if not repeated:
        return names, []
    example = names[symbols.index(repeated[0])]
    return names, [f"Added its id to each symbol that repeats, as in {example[:80]!r}."]


def feature_grid(
    filename: Path, matrix: Values, features: list[str], samples: list[str] | None, notes: list[str]
) -> Grid:
    """Features by samples, in which every cell is data."""
    n_features, n_samples = matrix.shape
    if len(features) != n_features or (samples is not None and len(samples) != n_samples):
        raise InputError(f"The names in {filename} do not match the shape of its matrix.")
    values = validation.real_values(matrix, str(filename))
    return Grid(str(filename), values, samples, notes=notes, labels=features, only_data=True)
