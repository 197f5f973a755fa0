import gzip
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from oracles import seeds

import maxdet
from maxdet.io.options import Reading
from maxdet.io.tables import read_table

NAMES = ["température", "b c", "x,y;z", "7"]
TABLE = pd.DataFrame(np.random.default_rng(0).normal(size=(12, 4)).round(4), columns=NAMES)
LABELS = {
    "none": None,
    "pandas": pd.RangeIndex(12),
    "r": pd.RangeIndex(1, 13),
    "named numbers": pd.RangeIndex(1, 13, name="obs"),
    "gaps": pd.Index(np.arange(12) ** 2, name="obs"),
    "shuffled": pd.Index(np.arange(12) * 5 % 12, name="obs"),
    "names": pd.Index([f"sample {k}" for k in range(12)], name="who"),
    "dates": pd.date_range("2020-01-28", periods=12, name="day"),
    "dotted dates": pd.date_range("2020-01-28", periods=12, name="day").strftime("%d.%m.%Y"),
}


def read(folder, content, **reading):
    (folder / "file").write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_table(folder / "file", Reading(**reading))


@pytest.mark.filterwarnings("ignore:.*first column looks like row numbers, and was left out")
@pytest.mark.parametrize("labels", LABELS)
@given(
    st.sampled_from([(",", "."), (";", ","), (";", "."), ("\t", "."), ("\t", ","), (",", ",")]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.sampled_from(["", "My data\n\n", "\n\n", "Exported 2020, by me\n"]),
    st.booleans(),
    st.booleans(),
)
def test_files_as_people_save_them(
    tmp_path, labels, marks, encoding, newline, title, header, packed
):
    table = TABLE if labels == "none" else TABLE.set_axis(LABELS[labels])
    text = table.to_csv(sep=marks[0], decimal=marks[1], index=labels != "none", header=header)
    raw = (title + text + "\n").replace("\n", newline).encode(encoding)
    found = read(tmp_path, gzip.compress(raw) if packed else raw)
    assert_array_equal(found.values, TABLE)
    assert found.names == (NAMES if header else None)


@given(seeds)
def test_counts_are_not_mistaken_for_a_header_or_labels(tmp_path, seed):
    counts = np.random.default_rng(seed).poisson(5, (30, 6))
    assert_array_equal(
        read(tmp_path, pd.DataFrame(counts).to_csv(header=False, index=False)).values, counts
    )


def test_other_layouts(tmp_path):
    for text, reading, names in [
        (TABLE.to_csv(sep=" ", index_label=False), {}, NAMES),
        ("# a b c d\n" + TABLE.to_csv(sep=" ", header=False, index=False), {}, list("abcd")),
        (
            TABLE.set_axis(LABELS["names"])
            .set_axis([9, 4, 7, 5], axis=1)
            .to_csv(index_label=False),
            {},
            list("9475"),
        ),
        (TABLE.T.to_csv(), {"transpose": True}, NAMES),
        (TABLE.set_axis(range(4), axis=1).to_csv(index=False), {}, list("0123")),
        (TABLE.set_axis(range(4), axis=1).to_csv(), {}, list("0123")),
        (TABLE.assign(row=range(12)).to_csv(index=False), {}, NAMES),
        (
            TABLE.set_axis([0.5, 1.5, 2.5, 3.5], axis=1).to_csv(index=False),
            {"header": True},
            ["0.5", "1.5", "2.5", "3.5"],
        ),
    ]:
        found = read(tmp_path, text, **reading)
        assert_array_equal(found.values, TABLE)
        assert found.names == names
    assert read(tmp_path, TABLE.to_csv(index_label="t"), row_labels=False).names == ["t", *NAMES]


@pytest.mark.parametrize("labels", ["pandas", "names", "dates", "gaps"])
def test_excel_and_parquet(tmp_path, labels):
    table = TABLE.set_axis(LABELS[labels])
    table.to_excel(tmp_path / "a.xlsx")
    table.to_excel(tmp_path / "b.xlsx", startrow=2, startcol=1)
    table.to_parquet(tmp_path / "a.parquet")
    table.reset_index().to_parquet(tmp_path / "b.parquet")
    for path in tmp_path.iterdir():
        assert_array_equal((found := read_table(path)).values, TABLE)
        assert found.names == NAMES


def test_npy_is_mapped_and_never_unpickled(tmp_path):
    np.save(tmp_path / "a.npy", TABLE)
    values = read_table(tmp_path / "a.npy").values
    assert isinstance(values.base, np.memmap) and np.array_equal(values, TABLE)
    np.save(tmp_path / "b.npy", TABLE.astype(object))
    with pytest.raises(maxdet.InputError, match="objects"):
        read_table(tmp_path / "b.npy")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("a,b\n", "no numbers"),
        ("a,b\n1.5,2\n3,oops\n4,5\n", "Line 3 .* column 'b', holds 'oops'"),
        ("a,b\n1.5,2\n3,1_0\n4,5\n", "Line 3 .* '1_0'"),
        (
            "a,b\n1.5,2\n,3\nNA,inf\n",
            "3 missing or infinite values, the first in line 3, column 'a'",
        ),
        ("a,b\n1.5,2\n3\n4,5\n", "Line 3 .* no value for column 'b'"),
        ("a,b\n1.5,2\n3,4,5\n4,5\n", "Line 3 .* 3 cells"),
        ("a,b\n0.5,4,450.5\n0.7,3,610.5\n", "2 names for 3 cells"),
        ("a,a\n1.5,2\n3,4\n", "both 'a'"),
        ("a\tb\n1,234\t2\n5,678\t3\n", "column 'a' .* thousands"),
        ("a;b\n1,5;2\n1.234,5;3\n", "Line 3"),
        ("1.5,x,2\n3,4,5\n6,7,8\n", "--header"),
        ("1999,2005,2011\n0.5,1,2\n3,0.5,1\n", "--header"),
        ("who,a,b\nx,1,2.5\ny,4,3\nTotal,5,5.5\n", "Line 4 .* 'Total'"),
        (b"\x00\x01\x02\xff\xfe", "not text"),
        (gzip.compress(b"a,b\n1,2\n" * 99, mtime=0)[:-9], "truncated"),
        (b"PK\x03\x04junk", "Excel"),
        (b"PAR1junk", "Parquet"),
        (b"\xd0\xcf\x11\xe0", ".xlsx"),
    ],
)
def test_what_cannot_be_read_is_named(tmp_path, content, message):
    with pytest.raises(maxdet.InputError, match=message):
        read(tmp_path, content)


@pytest.mark.slow
def test_small_files_that_claim_to_be_huge(tmp_path):
    (tmp_path / "bomb.gz").write_bytes(gzip.compress(b"0," * 5_000_000, mtime=0) * 1000)
    with (tmp_path / "shape.npy").open("wb") as file:
        header = {"descr": "<f8", "fortran_order": False, "shape": (10**6, 10**6)}
        np.lib.format.write_array_header_1_0(file, header)
    with zipfile.ZipFile(tmp_path / "bomb.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", b" " * 120_000_000)
    book = openpyxl.Workbook()
    for row in range(1, 2000):
        book.active.cell(row, 16_000, 1.5)
    book.save(tmp_path / "wide.xlsx")
    for path in tmp_path.iterdir():
        with pytest.raises(maxdet.InputError, match=r"unpacks to|file size|empty cells"):
            read_table(path)


def test_the_first_visible_sheet_is_read(tmp_path):
    with pd.ExcelWriter(tmp_path / "a.xlsx") as writer:
        (2 * TABLE).to_excel(writer, sheet_name="old")
        TABLE.to_excel(writer, sheet_name="new")
        writer.book["old"].sheet_state, writer.book.active = "hidden", 1
    assert_array_equal((found := read_table(tmp_path / "a.xlsx")).values, TABLE)
    assert "sheet 'new'" in found.notes[0]
    assert_array_equal(read_table(tmp_path / "a.xlsx", Reading(sheet="old")).values, 2 * TABLE)


@pytest.mark.slow
@pytest.mark.parametrize("marks", [(",", "."), (";", ","), ("\t", "."), (" ", ".")])
@pytest.mark.parametrize("labels", ["pandas", "names", "dates"])
@pytest.mark.parametrize("shape", [(3000, 50), (50, 3000)])
def test_a_large_clean_file_is_parsed_in_bulk(tmp_path, monkeypatch, marks, labels, shape):
    monkeypatch.setattr("maxdet.io.delimited.parse_rows", None)
    table = pd.DataFrame(np.random.default_rng(0).normal(size=shape)).add_prefix("é")
    index = {
        "names": table.index.map("s{}".format),
        "dates": pd.date_range("2000", periods=shape[0]),
    }
    text = table.set_axis(index.get(labels, table.index)).to_csv(
        sep=marks[0], decimal=marks[1], index_label="key", lineterminator="\r\n"
    )
    assert_array_equal(read(tmp_path, f"Données\n\n{text}\n").values, table)


@pytest.mark.parametrize(
    "line",
    [
        "x,1,oops",
        "x,1,",
        "x,NA,nan",
        "x,1",
        "x,1,2,3",
        "",
        ",,",
        "# end",
        "x,1_0,2",
        '"x\ny",1,',
        "x,−1,+2",
    ],
)
@pytest.mark.parametrize("wide_from", [0, 2000])
def test_bulk_parsing_changes_no_value_and_no_message(tmp_path, monkeypatch, line, wide_from):
    monkeypatch.setattr("maxdet.io.bulk.body.WIDE_FROM", wide_from)
    lines = [f"s{k},{k * k % 17}.5,{k * k % 7}" for k in range(100)]
    text = "\n".join(["who,a,b", *lines[:80], line, *lines[80:]])

    def outcome(ending):
        try:
            found = read(tmp_path, text + ending)
        except maxdet.InputError as error:
            return str(error)
        return found.values.tolist(), found.names, found.notes

    expected = outcome("\n"), outcome("\nz,inf,1")
    monkeypatch.setattr("maxdet.io.delimited.BULK_FROM", 0)
    assert (outcome("\n"), outcome("\nz,inf,1")) == expected
