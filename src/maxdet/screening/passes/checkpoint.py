"""Finished tiles on disk, so that a pass that was killed can resume."""

import hashlib
import zipfile
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TypeVar

import numpy as np

from maxdet.problem.pairs import Pairs
from maxdet.problem.samples import Samples, fingerprint
from maxdet.runtime.errors import InputError
from maxdet.runtime.files import atomic_file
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
        with atomic_file(self._filename(tile)) as filename:
            np.savez(filename, kernels=sorted(found.kernels), **found.pairs._asdict())


def digest_of(identity: tuple[object, ...]) -> str:
    return hashlib.sha256(repr(identity).encode()).hexdigest()[:32]


def folder_for(root: str | Path, kind: str, identity: tuple[object, ...]) -> Path:
    """The folder that only work of this kind and identity reads and writes."""
    folder = Path(root) / f"{kind}-{digest_of(identity)}"
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot keep checkpoints in {root}: {error.strerror}.") from error
    return folder


def read_whole(filename: Path, build: Callable[[Mapping[str, Array]], Stored]) -> Stored | None:
    """What `build` makes of an .npz file's arrays; None if the file is missing or damaged."""
    try:
        with filename.open("rb") as file, np.load(file, allow_pickle=False) as stored:
            return build(stored)
    except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
        return None
