"""Both kinds of checkpoint on a full disk, and after a kill."""

import errno

import numpy as np
import pytest
from oracles import random_samples

import maxdet
from maxdet.runtime import files

RUNS = {
    "screening": lambda **kept: maxdet.threshold(random_samples(0, 200, 1500), 0.2, **kept),
    "resamples": lambda **kept: maxdet.bootstrap_edges(random_samples(0, 80, 6), 0.1, 3, **kept),
}
pytestmark = pytest.mark.parametrize("kind", RUNS)


@pytest.mark.parametrize(
    "error", [OSError(errno.ENOSPC, "No space left on device"), OSError("9 requested, 2 written")]
)
def test_a_full_disk_names_the_folder(kind, error, tmp_path, monkeypatch):
    def fill(filename, **arrays):
        filename.write_bytes(b"PK")
        raise error

    monkeypatch.setattr(np, "savez", fill)
    with pytest.raises(maxdet.InputError) as caught:
        RUNS[kind](checkpoint=tmp_path)
    assert str(caught.value).startswith(f"Cannot keep checkpoints in {tmp_path}: {error.args[-1]}.")
    assert isinstance(caught.value, OSError) and caught.value.errno == error.errno
    assert not list(tmp_path.glob("*/*"))


def test_a_resumed_run_clears_partial_files(kind, tmp_path):
    RUNS[kind](checkpoint=tmp_path)
    (folder,) = tmp_path.iterdir()
    whole = set(folder.iterdir())
    for name in (".partial-0123456789ab.npz", ".partial-00000000-1-0123456789ab.npz"):
        (folder / name).write_bytes(b"PK")
    RUNS[kind](checkpoint=tmp_path)
    assert whole and set(folder.iterdir()) == whole


def test_a_run_that_starts_on_another_machine_costs_nothing(kind, tmp_path, monkeypatch):
    save, cleared = np.savez, []

    def save_while_another_starts(filename, **arrays):
        save(filename, **arrays)
        if not cleared:
            with monkeypatch.context() as other:
                other.setattr(files, "this_machine", lambda: "ffffffff")
                files.clear_partial_files(filename.parent, patience=None)
            cleared.append(not filename.exists())

    RUNS[kind](checkpoint=tmp_path / "alone")
    monkeypatch.setattr(np, "savez", save_while_another_starts)
    RUNS[kind](checkpoint=tmp_path / "shared")
    alone, shared = ({f.name for f in tmp_path.glob(f"{at}/*/*")} for at in ("alone", "shared"))
    assert cleared == [True] and shared == alone
