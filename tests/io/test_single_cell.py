"""AnnData files and Matrix Market counts."""

import gzip

import h5py
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import sparse
from scipy.io import mmwrite

import maxdet
from maxdet.io.options import Reading
from maxdet.io.tables import read_table

COUNTS = np.random.default_rng(0).poisson(0.7, (40, 5)) * [1, 1, 0, 1, 1]
GENES, KEPT = ["ACTB", "MT-CO1", "silent", "ID", "Total"], [0, 1, 3, 4]


def write_h5ad(filename, form):
    with h5py.File(filename, "w") as file:
        for axis, names in (("obs", [f"cell{k}" for k in range(40)]), ("var", GENES)):
            file.create_group(axis).attrs["_index"] = "_index"
            file[axis].create_dataset("_index", data=names, dtype=h5py.string_dtype())
        file["layers/doubled"] = 2 * COUNTS
        if form == "dense":
            file["X"] = COUNTS
            return
        matrix = sparse.coo_array(COUNTS).asformat(form)
        file.create_group("X").attrs.update({"encoding-type": f"{form}_matrix", "shape": (40, 5)})
        for part in ("data", "indices", "indptr"):
            file["X"][part] = getattr(matrix, part)


@pytest.mark.parametrize("form", ["csr", "csc", "dense"])
def test_h5ad(tmp_path, form):
    write_h5ad(file := tmp_path / "a.h5ad", form)
    with pytest.raises(maxdet.InputError, match=r"'silent' .* --drop-constant"):
        read_table(file)
    found = read_table(file, Reading(drop_constant=True, exclude=["MT-*"]))
    assert found.names == ["ACTB", "ID", "Total"]
    assert sparse.issparse(found.values) == (form != "dense")
    assert_array_equal(sparse.coo_array(found.values).toarray(), COUNTS[:, [0, 3, 4]])
    found = read_table(file, Reading(drop_constant=True, layer="doubled"))
    assert_array_equal(found.values, 2 * COUNTS[:, KEPT])


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda file: file.pop("obs"), "not AnnData"),
        (lambda file: file.pop("X"), "--layer .*'doubled'"),
        (lambda file: file["X/indices"].write_direct(np.array([77]), None, np.s_[:1]), "readable"),
        (lambda file: file["X"].attrs.update(shape=(40, 10**12)), "limit"),
        (lambda file: file["X"].attrs.update(shape=(40, 6)), "do not match"),
        (lambda f: (f.pop("X"), f.create_dataset("X", (10**6,) * 2, "f8", chunks=True)), "unpacks"),
    ],
)
def test_a_damaged_h5ad_is_named(tmp_path, damage, message):
    write_h5ad(tmp_path / "a.h5ad", "csr")
    with h5py.File(tmp_path / "a.h5ad", "r+") as file:
        damage(file)
    with pytest.raises(maxdet.InputError, match=message):
        read_table(tmp_path / "a.h5ad")


def test_matrix_market_counts_with_and_without_names(tmp_path):
    mmwrite(file := tmp_path / "matrix.mtx", sparse.coo_array(COUNTS.T))
    reading = Reading(transpose=True, drop_constant=True)
    found = read_table(file, reading)
    assert found.variables == KEPT
    assert_array_equal(found.values.toarray(), COUNTS[:, KEPT])
    features = "".join(f"ENSG{k}\t{gene}\tGene Expression\n" for k, gene in enumerate(GENES))
    (tmp_path / "features.tsv.gz").write_bytes(gzip.compress(features.encode()))
    assert read_table(file, reading).names == [GENES[k] for k in KEPT]
    with pytest.raises(maxdet.InputError, match="--transpose"):
        read_table(file)
