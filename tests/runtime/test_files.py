"""A failed write names the file that was asked for."""

import errno

import pytest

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
