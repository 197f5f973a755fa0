"""The benchmark's files: versioned JSON and sparse matrices, written atomically."""

import json
import math
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from maxdet.runtime.errors import InputError
from maxdet.runtime.files import atomic_file, write_text

FORMAT_VERSION = 1
Record = dict[str, Any]


def write_json(filename: Path, content: Record) -> None:
    """Leaves an identical file untouched, so that Snakemake sees no change."""
    text = json.dumps(_plain({"format_version": FORMAT_VERSION, **content}), indent=1) + "\n"
    if not filename.exists() or filename.read_text(encoding="utf-8") != text:
        filename.parent.mkdir(parents=True, exist_ok=True)
        write_text(filename, text)


def read_json(filename: Path) -> Record:
    try:
        content = json.loads(filename.read_text(encoding="utf-8"))
        version = content.pop("format_version")
    except OSError as error:
        raise InputError(f"Cannot read {filename}: {error.strerror}.") from error
    except (ValueError, KeyError, AttributeError, TypeError) as error:
        raise InputError(f"{filename} is damaged: delete it, and it will be made again.") from error
    if version != FORMAT_VERSION:
        raise InputError(f"{filename} has format version {version}: upgrade maxdet to read it.")
    return dict(content)


def _plain(value: Any) -> Any:
    """JSON has no NaN, no infinity and no NumPy."""
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, np.generic):
        value = value.item()
    return None if isinstance(value, float) and not math.isfinite(value) else value


def save_matrix(filename: Path, matrix: Any) -> None:
    filename.parent.mkdir(parents=True, exist_ok=True)
    with atomic_file(filename) as partial:
        sparse.save_npz(partial, sparse.csr_array(matrix), compressed=False)


def load_matrix(filename: Path) -> sparse.csr_array:
    return sparse.csr_array(sparse.load_npz(filename))
