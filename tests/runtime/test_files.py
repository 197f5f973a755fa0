"""A failed write names the file that was asked for."""

import errno
import os
import subprocess
import sys
import time

import pytest

from maxdet.runtime import files
from maxdet.runtime.files import atomic_file, write_text


@pytest.mark.parametrize(
    "error", [OSError(errno.ENOSPC, "No space left on device"), OSError("9 requested, 2 written")]
)
def test_a_full_disk(tmp_path, error):
    with pytest.raises(OSError) as caught, atomic_file(tmp_path / "edges.csv") as filename:
        filename.touch()
        raise error
    assert "edges.csv" in str(caught.value) and error.args[-1] in str(caught.value)
    assert caught.value.errno == error.errno and not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("name", "kind"),
    [("no/a.csv", FileNotFoundError), ("file/a.csv", NotADirectoryError), ("folder", OSError)],
)
def test_a_place_that_cannot_be_written(tmp_path, name, kind):
    (tmp_path / "file").touch()
    (tmp_path / "folder").mkdir()
    with pytest.raises(kind) as caught:
        write_text(tmp_path / name, "text")
    assert caught.value.filename == str(tmp_path / name) and "partial" not in str(caught.value)


def test_an_error_about_another_file_keeps_its_name(tmp_path):
    with pytest.raises(FileNotFoundError, match="source"), atomic_file(tmp_path / "a.csv"):
        (tmp_path / "source").read_text()


def test_a_full_folder_is_named(here):
    with pytest.raises(OSError) as caught, atomic_file("edges.csv"):
        raise OSError(errno.ENOSPC, "No space left on device")
    assert caught.value.strerror == f"No space left on device in {here.resolve()}"


def test_what_a_killed_writer_left_is_cleared_and_a_live_one_finishes(tmp_path):
    script = """if True:
        import sys
        from maxdet.runtime.files import atomic_file
        with atomic_file(sys.argv[1]) as partial:
            partial.write_text("whole")
            print(partial.name, flush=True)
            input()
    """

    def writer(name):
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        return subprocess.Popen([sys.executable, "-c", script, tmp_path / name], **pipes)

    with writer("killed.csv") as killed, writer("live.csv") as live:
        left, growing = (tmp_path / child.stdout.readline().strip() for child in (killed, live))
        killed.kill()
        killed.wait()
        assert left.exists()
        write_text(tmp_path / "new.csv", "text")
        assert not left.exists()
        files.clear_partial_files(tmp_path, patience=None)
        assert growing.exists()
        live.communicate("\n")
    assert sorted(file.name for file in tmp_path.iterdir()) == ["live.csv", "new.csv"]
    assert (tmp_path / "live.csv").read_text() == "whole"


def test_another_machines_file_gets_a_day_and_a_users_file_stays(tmp_path):
    recent = [".partial-00000000-1-0123456789ab.csv", ".partial-0123456789ab.csv"]
    old = [".partial-00000000-1-ba9876543210.csv", ".partial-ba9876543210"]
    users = [".partial-results.csv", ".partial-0123456789ab.csv.mine"]
    for name in [*recent, *old, *users]:
        (tmp_path / name).touch()
    for name in [*old, *users]:
        os.utime(tmp_path / name, (0, time.time() - 25 * 3600))
    write_text(tmp_path / "new.csv", "text")
    assert {file.name for file in tmp_path.iterdir()} == {"new.csv", *recent, *users}
