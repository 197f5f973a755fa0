"""Comments, second tables, triangles, delimiters in text, and what Excel stores."""

import io

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import maxdet
from maxdet.io.options import Reading
from maxdet.io.tables import read_table

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
RNG = np.random.default_rng(0)
TABLE = pd.DataFrame(RNG.normal(size=(12, 4)).round(3), columns=["left", "right", "up", "down"])
COUNTS = pd.DataFrame(RNG.poisson(RNG.lognormal(4, 1, 8), (6, 8))).add_prefix("S", axis=0)
MATRIX = TABLE.corr().round(2)
NAMES = list(TABLE)


@pytest.fixture(params=[False, True], ids=["by line", "in bulk"])
def read(request, tmp_path, monkeypatch):
    if request.param:
        monkeypatch.setattr("maxdet.io.delimited.BULK_FROM", 0)

    def reading(text, **options):
        (tmp_path / "file").write_text(text, "utf-8")
        return read_table(tmp_path / "file", Reading(**options))

    return reading


def check(found, expected, names=NAMES):
    assert found.names == names
    assert_array_equal(found.values, expected)


def saved(**options):
    np.savetxt(text := io.StringIO(), TABLE, "%.3f", **options)
    return text.getvalue()


@pytest.mark.parametrize("delimiter", [" ", "\t", ",", ";"])
def test_what_numpy_savetxt_writes(read, delimiter):
    header = delimiter.join(NAMES)
    for options in [
        {"header": header},
        {"header": header, "comments": "#"},
        {"header": " ".join(NAMES)},
        {"header": ", ".join(NAMES)},
        {"header": f"Four series, 12 rows, made on 3 May 2020\nby four of us\n{header}"},
        {"header": f"{header}\n{delimiter.join(['[m]'] * 4)}\n-----"},
        {"header": header, "footer": "the end, after 12 rows\nwall time: 3.5 s"},
        {"header": f"{header}\n{delimiter.join(['0.5'] * 4)}"},
        {"header": header, "footer": delimiter.join(["0.5"] * 4)},
    ]:
        check(read(saved(delimiter=delimiter, **options)), TABLE)
    check(read(saved(delimiter=delimiter, header="Two words")), TABLE, None)
    check(read(saved(delimiter=delimiter, header=header), header=False), TABLE, None)
    lines = TABLE.to_csv(sep=delimiter, index=False).splitlines(keepends=True)
    for place in (0, 1, 6):
        check(read("".join([*lines[:place], "# one, two, 3 and 4\n", *lines[place:]])), TABLE)


def test_names_and_labels_that_begin_with_a_hash(read):
    for names in (["# of visits", *NAMES[1:]], [f"#{2001 + k}" for k in range(4)]):
        check(read(TABLE.set_axis(names, axis=1).to_csv(index=False)), TABLE, names)
    check(read(TABLE.add_prefix("#", axis=0).to_csv()), TABLE)
    check(read(TABLE.add_prefix("#", axis=0).to_csv(header=False)), TABLE, None)
    check(read(TABLE.to_csv(index_label="#")), TABLE)


@pytest.mark.parametrize("delimiter", [",", "\t", " "])
def test_a_second_table(read, delimiter):
    first = TABLE.to_csv(sep=delimiter, index=False)
    narrow, wide = 2 * TABLE.iloc[:5, :3], pd.concat([TABLE, TABLE.add_suffix("2")], axis=1)
    for between, second in [
        ("\n Annual factors: 1927 to 2020\n", 2 * TABLE),
        ("\n", narrow),
        ("\n\nAll\n\n", pd.concat([wide] * 3)),
        ("", TABLE.add_suffix("2")),
        ("", -TABLE),
    ]:
        text = (
            first + between + second.to_csv(sep=delimiter, index=False) + "\nCopyright 2020, us\n"
        )
        line = 14 + len(between) - len(between.lstrip("\n"))
        with pytest.raises(maxdet.InputError, match=f"second table starts at line {line} "):
            read(text)
        check(read(text, table=1), TABLE)
        check(read(text, table=2), second, list(second))
    with pytest.raises(maxdet.InputError, match="only 2 tables"):
        read(text, table=3)


def test_what_is_no_second_table(read):
    text = TABLE.to_csv(index=False)
    check(read(text.replace("\n", "\n\n")), TABLE)
    check(read(f"{text}\nSource:,a bank\nNote: rounded, and made up\n"), TABLE)
    check(read(f"latitude,longitude\n52.5,13.4\n\n{text}".replace("52.5", "N52")), TABLE)
    with pytest.raises(maxdet.InputError, match="missing"):
        read(text + "\nNA,NA,NA,NA\n0.1,0.2,0.3,0.4\n")


def triangle(upper, diagonal, ragged, named, labelled, delimiter):
    lines = [delimiter.join(["item"] * labelled + NAMES)] if named else []
    for i, name in enumerate(NAMES):
        shown = [(j > i if upper else j < i) or (diagonal and i == j) for j in range(4)]
        cells = [f"{x:.2f}" if kept else "" for x, kept in zip(MATRIX[name], shown, strict=True)]
        lines.append(
            delimiter.join([name] * labelled + (list(filter(None, cells)) if ragged else cells))
        )
    return "\n".join(lines) + "\n"


@pytest.mark.parametrize("upper", [False, True])
@pytest.mark.parametrize("diagonal", [False, True])
@pytest.mark.parametrize(("ragged", "delimiter"), [(False, ","), (True, ","), (True, " ")])
def test_triangles(read, upper, diagonal, ragged, delimiter):
    for named, labelled in [(True, True), (True, False), (False, True), (False, False)]:
        text = triangle(upper, diagonal, ragged, named, labelled, delimiter)
        check(read(text, square=True), MATRIX, NAMES if named or labelled else None)
    text = triangle(upper, diagonal, ragged, True, True, delimiter)
    if ragged:
        check(read(text.removeprefix(f"item{delimiter}"), square=True), MATRIX)
    found = read(text, square=True, exclude=["up"])
    check(found, MATRIX.drop(index="up", columns="up"), ["left", "right", "down"])


def test_triangles_as_programs_print_them(read, tmp_path):
    lower = MATRIX.where(np.tri(4, k=-1, dtype=bool))
    check(read(lower.iloc[1:, :-1].to_string(na_rep=""), square=True), MATRIX)  # R's dist
    check(read(lower.to_csv(na_rep="—"), square=True), MATRIX)
    check(read(lower.iloc[:, :-1].set_axis([1, 2, 3], axis=1).to_csv(), square=True), MATRIX)
    check(read(MATRIX.mask(np.eye(4, dtype=bool)).to_csv(), square=True), MATRIX)
    np.save(tmp_path / "a.npy", np.tril(4 * MATRIX))
    check(read_table(tmp_path / "a.npy", Reading(square=True)), 4 * MATRIX, None)
    lower.to_excel(tmp_path / "a.xlsx")
    check(read_table(tmp_path / "a.xlsx", Reading(square=True)), MATRIX)
    large = np.cov(np.random.default_rng(0).normal(0, 3, (90, 100))).round(3)
    large = np.tril(large) + np.tril(large, -1).T
    lines = [",".join(map(str, row[: k + 1])) for k, row in enumerate(large.tolist())]
    check(read("\n".join(lines), square=True), large, None)
    check(
        read("\n".join(x + "," * (89 - k) for k, x in enumerate(lines)), square=True), large, None
    )


def test_triangles_in_doubt(read):
    with pytest.raises(maxdet.InputError, match="no diagonal"):
        read((9 * MATRIX).where(np.tri(4, k=-1, dtype=bool)).to_csv(), square=True)
    with pytest.warns(UserWarning, match="taken as the variances"):
        read(".5\n.25 .5\n.12 .25 .5\n", square=True)
    with pytest.raises(maxdet.InputError, match="missing"):
        read(",a,b,c\na,1,,\nb,,1,\nc,.2,.3,1\n", square=True)


@pytest.mark.parametrize("delimiter", [",", "\t", " "])
@pytest.mark.parametrize("mark", [";", "|", "; "])
def test_lineages_do_not_decide_the_delimiter(read, delimiter, mark):
    lineages = [mark.join(f"{rank}__T{k}" for rank in "kpcofgs"[: 7 - k % 3]) for k in range(8)]
    taxa = COUNTS.T.set_axis(lineages)
    check(read(taxa.to_csv(sep=delimiter), transpose=True), COUNTS, lineages)
    check(read(taxa.T.to_csv(sep=delimiter)), COUNTS, lineages)
    taxa = COUNTS.T.add_prefix("otu", axis=0).assign(taxonomy=lineages)
    check(read(taxa.to_csv(sep=delimiter), transpose=True), COUNTS, list(taxa.index))


@pytest.mark.parametrize(("delimiter", "mark"), [("\t", ";"), (",", ";"), ("\t", ","), (",", "|")])
@pytest.mark.parametrize("exons", [[1, 1, 1, 1, 1, 3, 1, 1], [30, 2, 14, 9, 1, 22, 5, 17]])
def test_annotation_that_mixes_numbers_and_lists(read, delimiter, mark, exons):
    genes = COUNTS.T.add_prefix("g", axis=0)
    for name, value in [("Entrez", 7157), ("Starts", 762848), ("Seqname", 7)]:
        genes.insert(0, name, [mark.join([str(value + k)] * n) for k, n in enumerate(exons)])
    found = read(genes.to_csv(sep=delimiter, index_label="gene"), transpose=True)
    check(found, COUNTS, list(genes.index))
    assert "'Starts'" in found.guesses[0] and "'gene'" not in found.guesses[0]


def test_points_between_thousands(read):
    counts = COUNTS * 9
    text = counts.map("{:,}".format).to_csv(sep="\t").replace(",", ".")
    with pytest.raises(maxdet.InputError, match="decimal point or a thousands separator"):
        read(text)
    check(read(text, decimal=","), counts, list(map(str, counts)))
    assert read(text, decimal=".").values.max() < 1000


def test_excel_numbers_need_no_decimal_mark(tmp_path):
    mixed = TABLE.astype(object).assign(up=TABLE.up.map(lambda x: f"{x:.4f}".replace(".", ",")))
    for table, decimal in [(TABLE, ","), (mixed, ","), (mixed, None)]:
        table.to_excel(tmp_path / "a.xlsx")
        check(read_table(tmp_path / "a.xlsx", Reading(decimal=decimal)), TABLE)


def test_excel_formulas_without_results(tmp_path):
    TABLE.assign(twice=[f"=B{k}*2" for k in range(2, 14)]).to_excel(file := tmp_path / "a.xlsx")
    for missing in (None, "pairwise"):
        with pytest.raises(maxdet.InputError, match=r"Line 2 .* 'twice', holds a formula .* save"):
            read_table(file, Reading(missing=missing))
    check(read_table(file, Reading(exclude=["twice"])), TABLE)
    TABLE.to_excel(file)
    book = openpyxl.load_workbook(file)
    book.active["C3"], book.active["C3"].number_format = None, "0.00"
    book.save(file)
    check(read_table(file, Reading(missing="drop")), TABLE.drop(1))
