"""Finished tiles on disk, so that a pass that was killed can resume."""

import hashlib
import os
import zipfile
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from maxdet.problem.pairs import Pairs
from maxdet.problem.samples import Samples, fingerprint
from maxdet.runtime.errors import CheckpointError
from maxdet.runtime.files import atomic_file, clear_partial_files
from maxdet.runtime.jit import Array
from maxdet.screening.cut import Cut
from maxdet.screening.passes.tile import Found

FORMAT_VERSION = 1
Stored = TypeVar("Stored")
Span = tuple[int, int]
Tile = tuple[Span, Span]


class Checkpoint:
    """One file per tile, in a folder named by a digest of all that the tile depends on."""

    def __init__(self, root: str | Path, samples: Samples, cut: Cut) -> None:
        weights = None if cut.weights is None else fingerprint(cut.weights)
        identity = (samples.fingerprint(), cut.level, weights, cut.most)
        self.folder = folder_for(root, f"screening-v{FORMAT_VERSION}", identity)

    def _filename(self, tile: Tile) -> Path:
        return self.folder / "{}-{}_{}-{}.npz".format(*tile[0], *tile[1])

    def load(self, tile: Tile) -> Found | None:
        """None if the tile is missing or damaged, and has to be computed again."""

        def build(stored: Mapping[str, Array]) -> Found:
            pairs = Pairs(*(stored[field] for field in Pairs._fields))
            return Found(pairs, frozenset(stored["kernels"].tolist()))

        return read_whole(self._filename(tile), build)

    def save(self, tile: Tile, found: Found) -> None:
        arrays = {"kernels": sorted(found.kernels), **found.pairs._asdict()}
        write_whole(self._filename(tile), arrays)


def digest_of(identity: tuple[object, ...]) -> str:
    return hashlib.sha256(repr(identity).encode()).hexdigest()[:32]


def folder_for(root: str | Path, kind: str, identity: tuple[object, ...]) -> Path:
    """The folder that only work of this kind and identity reads and writes."""
    folder = Path(root) / f"{kind}-{digest_of(identity)}"
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise _refusal(root, error) from error
    clear_partial_files(folder, patience=None)
    return folder


def write_whole(filename: Path, arrays: Mapping[str, Any]) -> None:
    """Write an .npz file in a folder that `folder_for` made."""

    def write() -> None:
        with atomic_file(filename) as partial:
            np.savez(partial, allow_pickle=False, **arrays)

    # A run that starts on another machine clears our partial file with those of killed runs.
    with suppress(OSError):
        return write()
    try:
        write()
    except OSError as error:
        raise _refusal(filename.parents[1], error) from error


def _refusal(root: str | Path, error: OSError) -> CheckpointError:
    cause = os.strerror(error.errno) if error.errno else str(error.__cause__ or error)
    refusal = CheckpointError(
        f"Cannot keep checkpoints in {root}: {cause}. "
        "Name a writable folder with room. A run resumes from whatever has been kept."
    )
    refusal.errno = error.errno
    return refusal


def read_whole(filename: Path, build: Callable[[Mapping[str, Array]], Stored]) -> Stored | None:
    """What `build` makes of an .npz file's arrays; None if the file is missing or damaged."""
    try:
        with filename.open("rb") as file, np.load(file, allow_pickle=False) as stored:
            return build(stored)
    except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
        return None
