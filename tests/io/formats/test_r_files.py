"""Files that R wrote."""

import gzip
import shlex
import struct

import numpy as np
import pyarrow as pa
import pytest
from numpy.testing import assert_array_equal
from pandas.testing import assert_frame_equal

import maxdet
from maxdet.io.options import Reading
from maxdet.io.tables import read_table

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.mark.parametrize(
    "name",
    [
        "gzip.rds",
        "plain_v2.rds",
        "ascii.rds",
        "native.rds",
        "matrix_xz.rds",
        "bzip2.RData",
        "workspace.RData",
    ],
)
def test_however_it_was_saved(files, items, tmp_path, name):
    (tmp_path / "table.csv").write_bytes((files / name).read_bytes())
    assert_frame_equal(maxdet.read_table(tmp_path / "table.csv"), items)


def test_packed_with_zstd(files, items, tmp_path):
    (tmp_path / "a").write_bytes(pa.compress((files / "plain_v2.rds").read_bytes(), "zstd", True))
    assert_frame_equal(maxdet.read_table(tmp_path / "a"), items)


def test_each_type_of_column(files, items):
    with pytest.warns(UserWarning, match="'when' as row labels"):
        found = maxdet.read_table(
            files / "tibble.rds", exclude="arm", keep=["down", "wide.*", "q?"]
        )
    assert list(found) == ["q1", "q2", "q3", "scaled", "tall", "down", "wide.q1", "wide.q2"]
    assert list(found.index) == list(items.index)
    assert_array_equal(found[["q1", "q2", "q3"]], items[["q1", "q2", "q3"]])
    assert_array_equal(found[["wide.q1", "wide.q2"]], items[["q1", "q2"]])
    assert_array_equal(found["scaled"], items["größe"] / 2)
    assert_array_equal(found["tall"], [0, np.nan, 1, 0, 1, 0, 1, 1, 0, 0])
    assert_array_equal(found["down"], np.arange(10, 0, -1))
    assert "'q1' ('none' < 'mild' <" in " ".join(found.attrs["notes"])


def test_an_unordered_factor_is_no_number(files, refusal):
    assert "'drug'" in refusal(files / "tibble.rds", "--columns", "q1", "q2", "arm")
    table = read_table(files / "tibble.rds", Reading(columns=["q1", "q2"], covariates=["arm"]))
    assert table.covariates["arm"].tolist() == ["drug", "placebo"] * 5


def test_a_sparse_matrix_stays_sparse(files, items):
    found = maxdet.read_table(files / "sparse.rds", transpose=True)
    assert isinstance(found, maxdet.SparseTable)
    assert_frame_equal(found.to_pandas(), items.dropna())


def test_several_tables_and_the_advice_followed(files, items, refusal, edges):
    file = files / "several.RData"
    message = refusal(file)
    assert "'items' (10 x 4), 'study$genes' (4 x 9), 'people' (10 x 1)" in message
    advice = shlex.split(message.partition("as with ")[2].partition(",")[0])
    clean = edges(files / "items.csv", "--missing", "drop")
    assert edges(file, *advice, "--missing", "drop") == clean
    genes = maxdet.read_table(file, object="study$genes", transpose=True)
    assert list(genes) == ["7157", "672", "100000", "60"]
    assert_array_equal(genes, items.dropna())
    assert "no 'item', but 'items'" in refusal(file, "--object", "item")
    assert "no data frame or matrix of numbers in 'double'" in refusal(file, "--object", "double")
    assert "is not one" in refusal(files / "items.csv", "--object", "items")


def test_covariates_from_another_table_of_the_file(files):
    file = files / "several.RData"
    table = read_table(
        file, Reading(object="items", missing="pairwise", covariates=["age"], covariate_file=file)
    )
    assert table.covariates["age"].tolist() == list(range(25, 62, 4))


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("s4.rds", "S4 object of class 'Seurat', which maxdet does not read: save its matrix"),
        ("letters.rds", "no data frame or matrix"),
        ("endless.rds", "declares 2,000,000,000 rows"),
    ],
)
def test_what_is_no_table_is_named(files, refusal, name, message):
    assert message in refusal(files / name)


@pytest.mark.parametrize("kind", [14, 16, 19, 21], ids=["numbers", "text", "list", "byte code"])
def test_a_declared_length_is_not_allocated(here, refusal, kind):
    stream = b"X\n" + struct.pack(">6i", 2, 0x40300, 0x20300, kind, 2**31 - 1, 254)
    (here / "a.rds").write_bytes(gzip.compress(stream))
    assert "declares more than it holds" in refusal("a.rds")


def test_a_file_cut_anywhere_is_refused(files, tmp_path):
    whole = (files / "plain_v2.rds").read_bytes()
    for end in range(6, len(whole), 7):
        (tmp_path / "a.rds").write_bytes(whole[:end])
        with pytest.raises(maxdet.InputError, match="not a readable R file"):
            maxdet.read_table(tmp_path / "a.rds")
