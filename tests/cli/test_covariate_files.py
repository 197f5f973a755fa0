"""Covariates in the table, and in a second file."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from oracles import random_samples
from scipy import sparse
from scipy.io import mmwrite

import maxdet
from maxdet.io.options import Reading
from maxdet.io.tables import read_table

pytestmark = [pytest.mark.usefixtures("here"), pytest.mark.filterwarnings("error::UserWarning")]
SAMPLES = pd.Index([f"s{k}" for k in range(24)], name="sample")
DATA = pd.DataFrame(random_samples(0, 24, 4), SAMPLES, list("abcd"))
SHEET = pd.DataFrame(
    {"sex": ["f", "m", "m"] * 8, "age": np.arange(24) * 1.5 + 20, "batch": [1, 2, 3, 4] * 6},
    SAMPLES,
)
SHUFFLED = SHEET.sample(frac=1, random_state=0)
ALL = {"covariates": list(SHEET)}


def read(filename="data.csv", **flags):
    return read_table(filename, Reading(**flags))


def check(table, data=DATA, sheet=SHEET):
    assert table.variables == list(data)
    assert_allclose(table.values, data)
    assert {name: list(column) for name, column in table.covariates.items()} == sheet.to_dict(
        "list"
    )


def from_sheet(sheet, data=DATA, **flags):
    data.to_csv("data.csv")
    Path("sheet.csv").write_text(sheet if isinstance(sheet, str) else sheet.to_csv(), "utf-8")
    return read(**ALL | flags, covariate_file="sheet.csv")


@pytest.mark.parametrize("order", [[SHEET, DATA], [DATA, SHEET]])
@pytest.mark.parametrize("transpose", [False, True])
@pytest.mark.parametrize("style", [{}, {"sep": "\t", "index_label": False}, {"sep": ";"}])
def test_covariates_in_the_table(order, transpose, style):
    whole = pd.concat(order, axis=1)
    (whole.T if transpose else whole).to_csv("data.csv", **style)
    table = read(**ALL, transpose=transpose)
    check(table)
    assert list(table.sample_labels) == list(SAMPLES)
    assert "Left out as covariates: 'sex', 'age', 'batch'." in table.notes


def test_other_formats_and_choices():
    whole = SHEET.astype({"sex": "category"}).join(DATA)
    whole.to_parquet("data.parquet")
    whole.to_excel("data.xlsx")
    for filename in ("data.parquet", "data.xlsx"):
        check(read(filename, **ALL))
    table = read("data.parquet", covariates=["sex,age", "bat*"], columns=["a", "c"], exclude=["s3"])
    check(table, DATA[["a", "c"]].drop("s3"), SHEET.drop("s3"))
    np.save("data.npy", DATA)
    mmwrite("data.mtx", sparse.coo_array(DATA))
    for filename in ("data.npy", "data.mtx"):
        table = read(filename, covariates=["1"])
        assert table.variables == [0, 2, 3]
        assert_allclose(table.covariates["1"], DATA["b"])


@pytest.mark.parametrize(
    "text",
    [
        SHUFFLED.to_csv(),
        SHUFFLED.to_csv(sep=";", decimal=","),
        SHUFFLED.to_csv(sep="\t", index_label=False),
        SHUFFLED.to_csv(sep="\t", index_label="#SampleID").replace(
            "\n", "\n#q2:types\ta\tb\tc\n", 1
        ),
        "Our samples\n\n" + SHUFFLED.reset_index().to_csv() + "24,other,x,old,1\n\nA remark\n",
        SHUFFLED.assign(name=SHUFFLED.index, note="1,234").to_csv(index=False),
    ],
)
def test_a_second_file_is_matched_by_name(text):
    check(from_sheet(text))
    check(from_sheet(text, DATA.T, transpose=True))
    check(from_sheet(text, DATA.reset_index()))


def test_second_files_of_other_kinds():
    check(from_sheet(SHUFFLED, covariates=["*"]))
    check(from_sheet(SHUFFLED[["sex"]], covariates=["sex"]), sheet=SHEET[["sex"]])
    SHUFFLED.to_excel("sheet.xlsx")
    SHUFFLED.to_parquet("sheet.parquet")
    for filename in ("sheet.xlsx", "sheet.parquet"):
        check(read(**ALL, covariate_file=filename))


def test_numbers_as_names_are_not_mistaken_for_row_numbers():
    ids = dict(zip(SAMPLES, range(24), strict=True))
    data = DATA.rename(ids).rename_axis("id")
    sheet = SHUFFLED.rename(ids).rename(lambda k: f"{k:03}").rename_axis("subject").reset_index()
    check(from_sheet(sheet, data))
    with pytest.raises(maxdet.InputError, match="Both column 'row' and column 'subject'"):
        from_sheet(sheet.rename_axis("row"), data)
    check(from_sheet(sheet.rename_axis("row"), data.rename_axis("subject")))


def test_gaps_codes_and_categories():
    sheet = SHEET.astype(object).assign(sex=SHEET["sex"].replace("m", "None"))
    sheet.loc["s1", "age"], sheet.loc["s3", "sex"], sheet.loc["s5", "age"] = None, "NA", -99
    data = DATA.mask(DATA.index.to_numpy()[:, None] == np.array(["s7", "", "", ""]))
    flags = {"missing": "drop", "na_values": ["-99"], "categories": ["batch"]}
    gone = ["s1", "s3", "s5", "s7"]
    sheet.join(data).to_csv("whole.csv")
    for table in (from_sheet(sheet, data, **flags), read("whole.csv", **ALL, **flags)):
        batch = table.covariates.pop("batch")
        check(table, DATA.drop(gone), sheet.drop(index=gone, columns="batch"))
        assert batch.dtype == object and list(map(float, batch)) == list(SHEET["batch"].drop(gone))


@pytest.mark.parametrize(
    ("sheet", "flags", "cause"),
    [
        (SHEET.drop(["s2", "s9"]), {}, "no row for 2 of the 24 samples, such as 's2'"),
        (pd.concat([SHEET, SHEET[4:5]]), {}, "Lines 6 and 26 of sheet.csv both name .* 's4'"),
        (SHEET, {"data": DATA.rename({"s1": "s0"})}, "2 samples of data.csv are named 's0'"),
        (SHEET.rename(str.upper), {}, "No column of sheet.csv holds the names .* 's0'"),
        (SHEET, {"data": DATA.set_index("a"), "row_labels": False}, "does not name its samples"),
        (SHEET, {"covariates": ["agee"]}, "matches no column of sheet.csv: did you mean 'age'"),
        (SHEET.rename(columns=str.upper), {}, "did you mean 'SEX'"),
        (SHEET.replace(23, "1.023,5"), {}, "without thousands separators"),
        (SHEET, {"covariates": ["age", "sample"]}, "names the samples"),
        (SHEET, {"categories": ["site"]}, "matches no covariate"),
        (SHEET.replace(23, np.nan), {}, "'age' has no value for 1 of the 24 samples, .* 's2'"),
        (SHEET.replace(23, "unknown"), {}, "holds 'unknown' for the sample 's2'"),
        (SHEET.assign(age=SHEET["age"].map("{}%".format)), {}, "--categories age"),
        (SHEET.set_axis(["sex", "age", "age"], axis=1), {"covariates": ["age"]}, "Two covariates"),
        (SHEET.to_csv().replace("s4,m", "s4,m,f"), {}, "Line 6 of sheet.csv has 5 cells"),
        ("sample,sex,age,batch\n", {}, "a row for each sample"),
        ("", {}, "is empty"),
    ],
)
def test_a_bad_sheet_is_refused(sheet, flags, cause):
    with pytest.raises(maxdet.InputError, match=cause):
        from_sheet(sheet, **flags)


@pytest.mark.parametrize("spelling", ["M", "m.", "\uff4d"])
def test_two_spellings_of_a_category_get_a_warning(spelling):
    sheet = SHEET.copy()
    sheet.loc["s1", "sex"] = spelling
    with pytest.warns(UserWarning, match="two categories of 'sex'"):
        check(from_sheet(sheet), sheet=sheet)


def test_the_advice_on_an_unmatched_sample_works():
    table = from_sheet(SHEET.drop("s2"), exclude=["s2"])
    check(table, DATA.drop("s2"), SHEET.drop("s2"))
