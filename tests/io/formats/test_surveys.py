"""SPSS, Stata and SAS files."""

import gzip
import struct

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import maxdet
from maxdet.io.options import Reading
from maxdet.io.tables import read_table

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
AGREEMENT = {1: "never", 2: "seldom", 3: "sometimes", 4: "often", 5: "always"}


@pytest.fixture
def survey(items):
    return items.rename(columns={"größe": "size"}).reset_index(names="name")


def assert_is_survey(found, survey):
    assert list(map(str.lower, found)) == list(survey)[1:]
    assert list(found.index) == list(survey["name"])
    assert_allclose(found, survey.iloc[:, 1:], rtol=1e-13)


@pytest.mark.parametrize("version", [114, 117, 118, 119])
@pytest.mark.parametrize("order", ["<", ">"])
def test_stata_as_pandas_writes_it(here, survey, version, order):
    dated = survey.assign(seen=pd.date_range("2024-01-01", periods=10)[::-1])
    layout = {"version": version, "byteorder": order, "write_index": False}
    dated.to_stata("a", convert_dates={"seen": "td"}, value_labels={"q1": AGREEMENT}, **layout)
    with pytest.warns(UserWarning, match="'seen' as row labels"):
        assert_is_survey(maxdet.read_table("a"), survey)


def test_stata_as_r_writes_it(files, items, here):
    (here / "a.gz").write_bytes(gzip.compress((files / "foreign.dta").read_bytes()))
    for file in (files / "foreign.dta", "a.gz"):
        assert_array_equal(maxdet.read_table(file), items)


def test_statas_lettered_missing_values(here, survey):
    coded = survey.assign(q3=survey["q3"].astype(object).fillna("a"))
    pyreadstat.write_dta(coded, "a.dta", missing_user_values={"q3": ["a"]})
    assert_is_survey(maxdet.read_table("a.dta"), survey)


def test_months_are_dates_and_no_variable(here, survey):
    months = pd.date_range("2020-01-01", periods=10, freq="MS")[[3, 1, 4, 0, 5, 9, 2, 6, 8, 7]]
    survey.assign(wave=months).to_stata("a.dta", convert_dates={"wave": "tm"}, write_index=False)
    with pytest.warns(UserWarning, match="'wave' as row labels"):
        assert_is_survey(maxdet.read_table("a.dta"), survey)


@pytest.mark.parametrize(
    ("packing", "codes"),
    [({}, [9]), ({"row_compress": True}, [{"lo": 7, "hi": 99}]), ({"compress": True}, [-1, 8, 9])],
)
def test_spss_with_its_missing_values(here, survey, packing, codes):
    labels = {"q1": AGREEMENT, "q3": AGREEMENT | {9: "Refused"}}
    facts = {"variable_value_labels": labels, "missing_ranges": {"q3": codes}}
    pyreadstat.write_sav(survey.fillna(9), "a", **facts, **packing)
    assert_is_survey(maxdet.read_table("a"), survey)


@pytest.mark.parametrize("write", [pyreadstat.write_por, pyreadstat.write_xport])
def test_portable_files(here, survey, write):
    write(survey, "a")
    assert_is_survey(maxdet.read_table("a"), survey)


def test_a_code_that_only_its_label_gives_away(here, survey):
    labels = {"q3": AGREEMENT | {6: "Don't know", 7: "Refused"}}
    survey.fillna(6).to_stata("a.dta", value_labels=labels, write_index=False)
    with pytest.warns(UserWarning, match="'q3' holds 6 for \"Don't know\", .* --na-values 6, or"):
        maxdet.read_table("a.dta")
    assert_is_survey(maxdet.read_table("a.dta", na_values=6), survey)
    assert maxdet.read_table("a.dta", keep="q3")["q3"].max() == 6
    assert "q3" not in maxdet.read_table("a.dta", exclude="q3")


def test_a_code_is_advised_only_for_the_variables_in_which_it_is_one(here, survey):
    survey.loc[0, "q2"] = 6
    labels = {"q3": AGREEMENT | {6: "Refused"}}
    survey.fillna(6).to_stata("a.dta", value_labels=labels, write_index=False)
    with pytest.warns(UserWarning, match="--na-values q3=6, or"):
        maxdet.read_table("a.dta")
    assert_is_survey(maxdet.read_table("a.dta", na_values="q3=6"), survey)


def test_the_command_gives_the_clean_files_edges(here, survey, edges, refusal):
    survey.to_csv("a.csv", index=False)
    pyreadstat.write_sav(survey.fillna(99), "a.sav", missing_ranges={"q3": [99]})
    assert "1 missing" in refusal("a.sav")
    assert edges("a.sav", "--missing", "drop") == edges("a.csv", "--missing", "drop")


def test_a_survey_as_the_file_of_covariates(files, here, survey):
    pyreadstat.write_sav(survey[::-1].rename(columns={"size": "height"}), "a.sav")
    reading = Reading(missing="pairwise", covariates=["height"], covariate_file="a.sav")
    table = read_table(files / "items.csv", reading)
    assert_array_equal(table.covariates["height"], survey["size"])


def test_transposing_one_is_doubted(here):
    values = np.random.default_rng(0).normal(size=(6, 9))
    pd.DataFrame(values).add_prefix("x").to_stata("a.dta", write_index=False)
    with pytest.warns(UserWarning, match="network of its samples"):
        maxdet.read_table("a.dta", transpose=True)


def test_labels_of_a_variable_that_is_not_there_end_no_process(here, survey, refusal):
    pyreadstat.write_sav(survey, "a.sav", variable_value_labels={"q1": AGREEMENT})
    whole = (here / "a.sav").read_bytes()
    record = struct.pack("<3i", 4, 1, 2)  # these labels belong to one variable, the second
    assert whole.count(record) == 1
    (here / "a.sav").write_bytes(whole.replace(record, struct.pack("<3i", 4, 1, 255)))
    assert "not a readable SPSS file" in refusal("a.sav")


def test_a_declared_size_is_not_allocated(here, survey, refusal):
    survey.to_stata("a.dta", version=114, write_index=False)
    whole = (here / "a.dta").read_bytes()
    (here / "a.dta").write_bytes(whole[:6] + struct.pack("<i", 2**31 - 1) + whole[10:])
    assert "damaged or cut short" in refusal("a.dta")


@pytest.mark.parametrize("write", ["write_sav", "write_dta", "write_por", "write_xport"])
def test_a_file_cut_short_is_refused(here, survey, refusal, write):
    getattr(pyreadstat, write)(survey.fillna(3), "a")
    whole = (here / "a").read_bytes()
    (here / "a").write_bytes(whole[: -110 if write != "write_dta" else -250])
    assert "a is not a readable" in refusal("a")
