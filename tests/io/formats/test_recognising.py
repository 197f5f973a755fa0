"""Formats that are named and not read, packing, and input that would exhaust memory."""

import bz2
import gzip
import lzma
import pickle
import sqlite3
import tarfile
import zipfile
from contextlib import closing
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from pandas.testing import assert_frame_equal
from pyarrow import parquet
from scipy import io

import maxdet
from maxdet.io import source
from maxdet.io.formats.opening import read_grid
from maxdet.io.options import Reading
from maxdet.runtime import memory

TABLE = pd.DataFrame(np.random.default_rng(0).normal(size=(9, 3)), columns=["PAR1", "b", "c"])


class Trap:
    def __reduce__(self):
        return open, ("sprung", "w")


def zipped(member):
    with zipfile.ZipFile("a", "w") as archive:
        archive.writestr(member, "1,2")


def tarred():
    with tarfile.open("a", "w:gz") as archive:
        archive.addfile(tarfile.TarInfo("matrix.mtx"))


def hdf5(*groups):
    with h5py.File("a", "w") as file:
        for group in groups:
            file.create_group(group)


def database():
    with closing(sqlite3.connect("a")) as connection:
        TABLE.to_sql("t", connection)


def npz():
    with Path("a").open("wb") as file:
        np.savez(file, TABLE)


@pytest.mark.parametrize(
    ("write", "name"),
    [
        (lambda: io.savemat("a", {"x": np.eye(2)}, appendmat=False), "a MATLAB file"),
        (lambda: TABLE.to_feather("a"), "a Feather (Arrow) file"),
        (lambda: Path("a").write_bytes(pickle.dumps(Trap())), "a Python pickle"),
        (lambda: TABLE.to_pickle("a", compression="gzip"), "a Python pickle"),
        (lambda: TABLE.to_pickle("a", protocol=0), "a Python pickle"),
        (lambda: TABLE.to_json("a"), "a JSON file other than BIOM"),
        (lambda: Path("a").write_text("<!DOCTYPE html>\n<p>1,2"), "a web page or an XML file"),
        (lambda: io.netcdf_file("a", "w").close(), "a NetCDF file"),
        (lambda: zipped("content.xml"), "an OpenDocument file"),
        (lambda: zipped("1f/data/feature-table.biom"), "a QIIME 2 artifact"),
        (lambda: zipped("table.csv"), "a zip archive"),
        (lambda: hdf5("matrix", "row_attrs", "col_attrs"), "a loom file"),
        (lambda: hdf5("obs", "var", "mod"), "a MuData file"),
        (lambda: hdf5("0/DATA/0"), "a GCTX file"),
        (tarred, "a tar archive"),
        (database, "an SQLite database"),
        (npz, "a NumPy .npz archive"),
    ],
)
def test_a_format_that_is_not_read_is_named(here, refusal, write, name):
    write()
    assert f"a is {name}, which maxdet does not read: " in refusal("a")
    assert not (here / "sprung").exists()


@pytest.mark.parametrize("first", ["PAR1", "BZh9", "X", "A", "RDX2", "CDF", "FEA1", "[a]", "#1.2"])
def test_a_header_is_no_signature(here, first):
    TABLE.rename(columns={"PAR1": first}).to_csv("a", index=False)
    assert maxdet.read_table("a").shape == TABLE.shape


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress])
def test_packed_text(here, refusal, monkeypatch, pack):
    packed = pack(TABLE.to_csv(index=False).encode())
    (here / "a").write_bytes(packed)
    assert_frame_equal(maxdet.read_table("a"), TABLE)
    (here / "a").write_bytes(packed[:-20])
    assert "damaged or truncated" in refusal("a")
    monkeypatch.setattr(source, "_ANY_RATIO_BELOW", 1e5)
    (here / "a").write_bytes(pack(bytes(10**6)))
    assert "unpacks to over 300 times" in refusal("a")


def test_sparse_parquet_is_refused_only_by_memory(here, refusal, monkeypatch):
    values = np.zeros((200_000, 3))
    values[[5, 70_000, 190_000], [0, 1, 2]] = 1
    pd.DataFrame(values, columns=list("abc")).to_parquet("a")
    assert values.nbytes > 300 * (here / "a").stat().st_size
    monkeypatch.setattr(source, "_ANY_RATIO_BELOW", 1e5)
    with pytest.MonkeyPatch.context() as scarce:
        scarce.setattr(memory, "fits", lambda needed: needed < values.nbytes)
        assert "with 200,000 rows and 3 columns, needs" in refusal("a")
    assert np.array_equal(maxdet.read_table("a", keep="*"), values)


def test_a_long_text_that_repeats_in_parquet_is_held_once(here):
    words = pa.DictionaryArray.from_arrays(np.zeros(20_000, np.int32), ["x" * 10**6])
    numbers = np.random.default_rng(0).normal(size=(2, 20_000))
    table = pa.table({"note": words, "a": numbers[0], "b": numbers[1]})
    parquet.write_table(table, "a", store_schema=False, write_statistics=False)
    assert len(set(map(id, read_grid(here / "a", Reading(row_labels=False)).text[0]))) == 1
