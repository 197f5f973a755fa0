"""Finished tiles on disk, so that a pass that was killed can resume."""

import hashlib
import zipfile
from pathlib import Path

import numpy as np

from maxdet.problem.pairs import Pairs
from maxdet.problem.samples import Samples, fingerprint
from maxdet.runtime.errors import InputError
from maxdet.runtime.files import atomic_file
from maxdet.screening.cut import Cut
from maxdet.screening.passes.tile import Found

FORMAT_VERSION = 1
Span = tuple[int, int]
Tile = tuple[Span, Span]


class Checkpoint:
    """One file per tile, in a folder named by a digest of all that the tile depends on."""

    def __init__(self, root: str | Path, samples: Samples, cut: Cut) -> None:
        weights = None if cut.weights is None else fingerprint(cut.weights)
        identity = repr((samples.fingerprint(), cut.level, weights, cut.most))
        digest = hashlib.sha256(identity.encode()).hexdigest()[:32]
        self.folder = Path(root) / f"screening-v{FORMAT_VERSION}-{digest}"
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"Cannot keep checkpoints in {root}: {error.strerror}.") from error

    def _filename(self, tile: Tile) -> Path:
        return self.folder / "{}-{}_{}-{}.npz".format(*tile[0], *tile[1])

    def load(self, tile: Tile) -> Found | None:
        """None if the tile is missing or damaged, and has to be computed again."""
        try:
            with (
                self._filename(tile).open("rb") as file,
                np.load(file, allow_pickle=False) as stored,
            ):
                pairs = Pairs(*(stored[field] for field in Pairs._fields))
                return Found(pairs, frozenset(stored["kernels"].tolist()))
        except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
            return None

    def save(self, tile: Tile, found: Found) -> None:
        with atomic_file(self._filename(tile)) as filename:
            np.savez(filename, kernels=sorted(found.kernels), **found.pairs._asdict())
