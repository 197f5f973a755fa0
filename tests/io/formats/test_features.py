"""GCT, 10x Genomics and BIOM, which hold their features in rows."""

import gzip
import json

import h5py
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from pandas.testing import assert_frame_equal
from scipy import sparse
from scipy.io import mmwrite

import maxdet
from maxdet.io import delimited
from maxdet.io.options import Reading
from maxdet.io.tables import read_table

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
IDS, SYMBOLS = ["E1", "E2", "E3", "Total"], ["ACTB", "TBCE", "ID", "TBCE"]
KINDS = ["Gene Expression"] * 3 + ["Antibody Capture"]
CELLS = [str(k) for k in range(101, 113)]
COUNTS = np.random.default_rng(0).poisson(2.0, (4, 12))
CLEAN = pd.DataFrame(COUNTS.T.astype(float), CELLS, IDS)


def gct_lines(version):
    if version == 2:
        top = [["#1.2"], [4, 12], ["Name", "Description", *CELLS]]
        margins = zip(IDS, SYMBOLS, strict=True)
    else:
        top = [["#1.3"], [4, 12, 3, 2], ["id", "length", "note", "pr_gene_symbol", *CELLS]]
        top += [["dose", "na", "na", "na", *range(12)], ["site", "na", "", "", *"ab" * 6]]
        margins = zip(IDS, [90, 12, 75, 33], ["5' end", '3" long', "", "na"], SYMBOLS, strict=True)
    return [*top, *([*margin, *row] for margin, row in zip(margins, COUNTS, strict=True))]


def write_gct(lines, delimiter="\t", end="\n", encoding="utf-8"):
    with open("a", "w", encoding=encoding, newline="") as file:  # noqa: PTH123
        file.writelines(delimiter.join(map(str, line)) + end for line in lines)
    return "a"


def write_folder(folder, version, pack=lambda raw: raw, suffix="", kinds=KINDS[:1] * 4):
    folder.mkdir(parents=True)
    mmwrite(folder / "matrix.mtx", sparse.coo_array(COUNTS))
    matrix = (folder / "matrix.mtx").read_text()
    (folder / "matrix.mtx").unlink()
    fields = [IDS, SYMBOLS, kinds][:version]
    features = "".join("\t".join(line) + "\n" for line in zip(*fields, strict=True))
    for name, text in (
        ("matrix.mtx", matrix),
        ("genes.tsv" if version == 2 else "features.tsv", features),
        ("barcodes.tsv", "\n".join(CELLS)),
    ):
        (folder / (name + suffix)).write_bytes(pack(text.encode()))
    return folder


def write_h5(filename, version, groups=("matrix",), kinds=KINDS[:1] * 4):
    names = {"genes": IDS, "gene_names": SYMBOLS}
    if version == 3:
        names = {"features/id": IDS, "features/name": SYMBOLS, "features/feature_type": kinds}
    with h5py.File(filename, "w") as file:
        for factor, key in enumerate(groups, start=1):
            matrix = sparse.csc_array(factor * COUNTS)
            for part in ("data", "indices", "indptr", "shape"):
                file[f"{key}/{part}"] = getattr(matrix, part)
            for part, words in (names | {"barcodes": CELLS}).items():
                file[f"{key}/{part}"] = np.array(words, "S")
    return filename


WRITERS = {
    "GCT 1.2": lambda here: write_gct(gct_lines(2)),
    "GCT 1.3": lambda here: write_gct(gct_lines(3)),
    "folder 2": lambda here: write_folder(here / "outs/genes/hg19", 2).parents[1],
    "folder 3": lambda here: write_folder(here / "counts", 3, gzip.compress, ".gz"),
    "h5 2": lambda here: write_h5(here / "a", 2, ["hg19"]),
    "h5 3": lambda here: write_h5(here / "a", 3),
}


def dense(table):
    return table.to_pandas() if isinstance(table, maxdet.SparseTable) else table


@pytest.mark.parametrize("form", WRITERS)
def test_the_orientation_is_asked_for_and_followed(here, refusal, edges, form):
    file = WRITERS[form](here)
    assert "give --transpose for a network of the genes, or --no-transpose" in refusal(file)
    CLEAN.set_axis([f"c{cell}" for cell in CELLS]).to_csv("clean.csv")
    assert edges(file, "--transpose") == edges("clean.csv", "--keep", "Total")
    found = maxdet.read_table(file, transpose=True)
    assert isinstance(found, maxdet.SparseTable) == (not form.startswith("GCT"))
    assert_frame_equal(dense(found), CLEAN)
    assert_frame_equal(dense(maxdet.read_table(file, transpose=False)), CLEAN.T)
    assert edges(file, "--no-transpose").splitlines()[1].split(",")[0] in CELLS


@pytest.mark.parametrize("form", WRITERS)
def test_symbols_that_repeat(here, form):
    found = maxdet.read_table(WRITERS[form](here), transpose=True, gene_names="symbol")
    assert list(found.columns) == ["ACTB", "TBCE_E2", "ID", "TBCE_Total"]


@pytest.mark.parametrize("version", [2, 3])
@pytest.mark.parametrize(
    "style", [{"end": "\t\t\r\n"}, {"delimiter": ","}, {"encoding": "utf-16"}, {"end": "\n\n"}]
)
def test_gct_as_spreadsheets_save_it(here, version, style):
    assert_frame_equal(
        maxdet.read_table(write_gct(gct_lines(version), **style), transpose=True), CLEAN
    )


def test_a_large_gct_with_gaps(here, monkeypatch):
    monkeypatch.setattr(delimited, "BULK_FROM", 0)
    lines = gct_lines(3)
    lines[5][-1] = ""
    lines[6][4] = "NA"
    expected = CLEAN.copy()
    expected.iloc[-1, 0] = expected.iloc[0, 1] = np.nan
    assert_frame_equal(maxdet.read_table(write_gct(lines), transpose=True), expected)


def test_gcts_annotations_of_samples_serve_as_covariates(here):
    reading = Reading(transpose=True, covariates=["dose", "site"])
    table = read_table(write_gct(gct_lines(3)), reading)
    assert_array_equal(table.values, CLEAN)
    assert table.covariates["dose"].tolist() == list(range(12))
    assert "".join(table.covariates["site"]) == "ab" * 6


@pytest.mark.parametrize(
    ("line", "cells", "message"),
    [
        (1, [5, 12], "declares 5 rows by 12 samples, but holds 4 rows"),
        (1, [4, 13], "but holds 4 by 12"),
        (1, ["four", 12], "does not give the numbers"),
        (5, ["E3"], "Line 6 of a ends before"),
        (5, ["E3", "ID", *COUNTS[2, :-1], "low"], "Line 6 of a, column '112', holds 'low'"),
    ],
)
def test_a_damaged_gct_is_named(refusal, line, cells, message):
    lines = gct_lines(2)
    lines[line] = cells
    assert message in refusal(write_gct(lines), "--transpose")


def test_kinds_of_feature_and_genomes(here, refusal):
    for file in (write_h5(here / "a", 3, kinds=KINDS), write_folder(here / "b", 3, kinds=KINDS)):
        with pytest.warns(UserWarning, match="--layer 'Gene Expression' takes one kind"):
            maxdet.read_table(file, transpose=True)
        genes = maxdet.read_table(file, transpose=True, layer="Gene Expression")
        assert genes.columns == SYMBOLS[:3]
        assert_array_equal(genes.to_pandas(), COUNTS[:3].T)
        assert maxdet.read_table(file, transpose=True, layer="all").columns == IDS
        assert "no kind of feature" in refusal(file, "--transpose", "--layer", "Peaks")
    file = write_h5(here / "c", 2, ["hg19", "mm10"])
    assert "--layer hg19" in refusal(file, "--transpose")
    assert_frame_equal(maxdet.read_table(file, transpose=True, layer="mm10").to_pandas(), 2 * CLEAN)


def test_a_folder_that_is_not_one_matrix(here, refusal):
    assert "no matrix.mtx" in refusal(here)
    for name in ("raw", "filtered"):
        write_folder(here / name, 3)
    assert "2 matrices" in refusal(here)
    (here / "raw/features.tsv").unlink()
    assert "--transpose --no-row-labels" in refusal("raw")
    assert maxdet.read_table("raw", transpose=True, row_labels=False).columns == [0, 1, 2, 3]


def test_a_folders_names_saved_with_commas_and_never_overwritten(here, refusal):
    genes = write_folder(here / "a", 2) / "genes.tsv"
    genes.write_text(genes.read_text().replace("\t", ","))
    assert maxdet.read_table("a", transpose=True).columns == IDS
    assert "is an input" in refusal("a", "--transpose", "--nodes", str(genes))


def test_biom_as_its_own_library_writes_it(files, items, here, refusal, edges):
    counts = items.dropna().iloc[:, :3] - 1
    counts.to_csv("clean.csv")
    (here / "hdf5.biom").write_bytes(gzip.decompress((files / "hdf5.biom.gz").read_bytes()))
    stored = json.loads((files / "json.biom").read_text())
    stored |= {"matrix_type": "dense", "data": counts.T.to_numpy().tolist()}
    (here / "dense.biom").write_text(json.dumps(stored, indent=1))
    for file in (files / "json.biom", "hdf5.biom", "dense.biom"):
        assert "holds taxa in rows" in refusal(file)
        assert_frame_equal(maxdet.read_table(file, transpose=True).to_pandas(), counts)
    clr = ["--transform", "clr"]
    assert edges("hdf5.biom", "--transpose", *clr) == edges("clean.csv", *clr)
    assert "unpacked" in refusal(files / "hdf5.biom.gz", "--transpose")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"data": [[3, 0, 1]]}, "none of its rows"),
        ({"data": [[0.5, 0, 1]]}, "none of its rows"),
        ({"shape": [3, 10]}, "do not match"),
        ({"shape": [3, 10**12]}, "limit"),
        ({"rows": None}, "not a readable BIOM file"),
    ],
)
def test_a_damaged_biom_is_named(files, here, refusal, change, message):
    (here / "a").write_text(json.dumps(json.loads((files / "json.biom").read_text()) | change))
    assert message in refusal("a", "--transpose")
