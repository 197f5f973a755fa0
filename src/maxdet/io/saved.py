"""A saved estimate: an .npz file that `scipy.sparse.load_npz` reads too, with no pickle in it."""

import json
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from maxdet.io.source import check_archive, reading
from maxdet.runtime.errors import InputError
from maxdet.runtime.files import atomic_file

FORMAT_VERSION = 3
# Version 2 lacks transform, covariates, n_factors, n_regressors, scales and stages. Version 1 also
# lacks correlation, missing and penalize_diagonal. A field that a file lacks takes its default.
_READABLE = (1, 2, 3)
_FIELD = "field_"  # before the name of any further array
_PARTS = ("data", "indices", "indptr")


def save_fields(target: str | Path, fields: dict[str, Any]) -> None:
    """`precision`, a matrix `alpha` and any arrays stay arrays; the other fields go into JSON."""
    facts = {"format_version": FORMAT_VERSION, **fields}
    arrays = {"format": "csr", "_is_array": True, **_arrays(facts.pop("precision"), "")}
    if sparse.issparse(facts["alpha"]):
        arrays |= _arrays(sparse.csr_array(facts.pop("alpha")), "alpha_")
    elif np.ndim(facts["alpha"]):
        arrays["alpha"] = facts.pop("alpha")
    if (scales := facts.pop("scales")) is not None:
        arrays["scales"] = scales
    for name in [name for name, value in facts.items() if isinstance(value, np.ndarray)]:
        arrays[_FIELD + name] = facts.pop(name)
    arrays["maxdet"] = np.frombuffer(json.dumps(facts, default=_plain).encode(), np.uint8)
    with atomic_file(target) as filename, filename.open("wb") as file:
        np.savez(file, allow_pickle=False, **arrays)


def load_fields(source: str | Path) -> dict[str, Any]:
    with reading(filename := Path(source), "saved estimate"):
        check_archive(filename)
        with np.load(filename, allow_pickle=False) as arrays:
            if "maxdet" not in arrays:
                raise InputError(f"{filename} is not an estimate saved by maxdet.")
            fields = dict(json.loads(arrays["maxdet"].tobytes()))
            if (version := fields.pop("format_version")) not in _READABLE:
                raise InputError(
                    f"{filename} has format version {version}: upgrade maxdet to read it."
                )
            if "alpha" not in fields:
                fields["alpha"] = (
                    arrays["alpha"] if "alpha" in arrays else _matrix(arrays, "alpha_")
                )
            if fields["names"] is not None:  # JSON turns tuples into lists
                fields["names"] = [tuple(n) if isinstance(n, list) else n for n in fields["names"]]
            fields["precision"] = _matrix(arrays, "")
            if "scales" in arrays:
                fields["scales"] = arrays["scales"].astype(float).reshape(arrays["shape"][0])
            for name in (name for name in arrays if name.startswith(_FIELD)):
                fields[name.removeprefix(_FIELD)] = arrays[name]
            return fields


def _arrays(matrix: sparse.csr_array, prefix: str) -> dict[str, Any]:
    return {prefix + part: getattr(matrix, part) for part in (*_PARTS, "shape")}


def _matrix(arrays: Any, prefix: str) -> sparse.csr_array:
    parts = tuple(arrays[prefix + part] for part in _PARTS)
    matrix = sparse.csr_array(parts, shape=(len(parts[2]) - 1,) * 2)
    matrix.check_format(full_check=True)
    return matrix


def _plain(value: Any) -> Any:
    return value.item() if isinstance(value, np.number | np.bool_) else str(value)
