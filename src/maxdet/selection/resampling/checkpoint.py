"""Finished resamples on disk, so that a selection or a bootstrap that was killed can resume."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
from scipy import sparse

from maxdet.problem.pairs import Pairs
from maxdet.problem.samples import fingerprint
from maxdet.runtime.jit import Array
from maxdet.screening.passes.checkpoint import digest_of, folder_for, read_whole, write_whole
from maxdet.selection.resampling.resample import Outcome, Source, Task

FORMAT_VERSION = 1


class Checkpoint:
    """The folder's name is a digest of the data and settings, and a file's is one of its task."""

    def __init__(self, root: str | Path, source: Source) -> None:
        observations, penalty, settings = source
        allowed = None if penalty.allowed is None else penalty.allowed.keys()
        identity = (
            *map(_fingerprint, (observations.values, allowed)),
            *(observations.correlation, observations.missing, observations.standardize),
            *(observations.assume_centered, penalty.on_diagonal),
            *(settings.tol, settings.max_iter, settings.inversion),
            *observations.adjustment_fingerprint(),
        )
        self.folder = folder_for(root, f"resamples-v{FORMAT_VERSION}", identity)

    def filename(self, task: Task) -> Path:
        parts = task.identity()
        arrays = np.ndarray | sparse.csr_array
        identity = tuple(_fingerprint(p) if isinstance(p, arrays) else p for p in parts)
        return self.folder / f"{digest_of(identity)}.npz"

    def load(self, task: Task) -> Outcome | None:
        return read_whole(self.filename(task), _outcome)

    def save(self, task: Task, outcome: Outcome) -> None:
        if outcome.status == "too_large":  # there may be more memory next time
            return
        arrays = {f"reading{k}": reading for k, reading in enumerate(outcome.readings)}
        if outcome.end is not None:
            arrays |= {"diagonal": outcome.end.diagonal(), **Pairs.of(outcome.end)._asdict()}
        facts = {key: getattr(outcome, key) for key in ("edges", "work", "status", "message")}
        write_whole(self.filename(task), facts | arrays)


def _outcome(stored: Mapping[str, Array]) -> Outcome:
    edges, end = stored["edges"].tolist(), None
    if "diagonal" in stored:
        end = Pairs(*(stored[field] for field in Pairs._fields)).to_matrix(stored["diagonal"])
    readings = [stored[f"reading{k}"] for k in range(len(edges))]
    status, message = str(stored["status"]), str(stored["message"])
    return Outcome(readings, edges, stored["work"].tolist(), end, status, message)


def _fingerprint(array: Array | sparse.csr_array | None) -> str | None:
    if array is None:
        return None
    if not array.size:
        return "empty"
    return fingerprint(array[None] if array.ndim == 1 else array)
