"""What is not a sample or a variable is found in every format and orientation, and no more."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from oracles import ROOT, public_data

import maxdet
from maxdet.io.options import Reading
from maxdet.io.tables import read_table

pytestmark = pytest.mark.filterwarnings("error::UserWarning")  # a false alarm is a failure
INPUTS = ROOT / "tests/io/inputs"
CLEAN, COUNTS = (pd.read_csv(INPUTS / f"{name}.csv") for name in ("clean", "clean_counts"))
ROWS = np.arange(24)
SAMPLES = [f"s{k}" for k in ROWS]
DAYS = pd.bdate_range("2024-01-22", periods=24)


@pytest.fixture(params=["csv", "tall", "wide", "xlsx", "parquet"])
def form(request, monkeypatch):
    if request.param in ("tall", "wide"):
        monkeypatch.setattr("maxdet.io.delimited.BULK_FROM", 0)
    if request.param == "wide":
        monkeypatch.setattr("maxdet.io.bulk.body.WIDE_FROM", 0)
    return request.param


@pytest.fixture(params=[False, True], ids=["upright", "transposed"])
def read(request, form, tmp_path):
    def reading(table, **options):
        if isinstance(table.index, pd.RangeIndex):
            table = table.set_axis([f"s{k}" for k in table.index])
        table, file = table.T if request.param else table, tmp_path / f"table.{form}"
        if form == "parquet":
            table = table.infer_objects()
            table.astype({k: str for k in table if table[k].dtype == object}).to_parquet(file)
        else:
            table.to_excel(file) if form == "xlsx" else table.to_csv(file)
        return read_table(file, Reading(transpose=request.param, **options))

    return reading


def assert_reads_as(found, expected):
    assert found.names == list(expected)
    assert_array_equal(found.values, expected)


@pytest.mark.parametrize(
    ("name", "options", "expected", "noted"),
    [
        ("id_after_row_numbers.csv", {}, CLEAN, "'id'"),
        ("id_repeated.csv", {}, CLEAN, "'participant_id'"),
        ("date_as_integer.csv", {}, CLEAN, "'date'"),
        ("time_in_steps.csv", {}, CLEAN, "'time'"),
        ("two_header_rows.csv", {}, CLEAN, "lines 1 to 3 as the header"),
        ("series_matrix.txt", {"transpose": True}, CLEAN, "lines 1 to 3 as a preamble"),
        ("summary_rows.csv", {"exclude": ["Mean", "SD"]}, CLEAN, "'Mean', row 'SD'"),
        ("thousands_commas.csv", {}, CLEAN.assign(c=(5000 + 1000 * CLEAN.c).round()), "'c'"),
        ("first_variable_has_text.csv", {"exclude": ["a"]}, CLEAN[["b", "c", "d"]], "'a'"),
        ("missing_code.csv", {"na_values": ["-99.99"], "missing": "drop"}, CLEAN[6:], "line 7"),
        ("counts_transposed_total.csv", {"transpose": True, "exclude": ["Total"]}, COUNTS, "Total"),
        (
            "counts_transposed_ids.csv",
            {"transpose": True},
            COUNTS.set_axis(["40211", "1873", "96502", "7710"], axis=1),
            "'GeneID'",
        ),
        (
            "counts_numeric_header.csv",
            {"header": True},
            COUNTS.set_axis(["5104321", "618207", "2330954", "407713"], axis=1),
            "header",
        ),
    ],
)
@pytest.mark.parametrize("form", ["csv", "tall", "wide"], indirect=True)
def test_examples_that_are_read(form, name, options, expected, noted):
    assert_reads_as(found := read_table(INPUTS / name, Reading(**options)), expected)
    assert noted in " ".join(found.notes)


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("counts_numeric_header.csv", {}, "Line 1 .* --header"),
        ("counts_transposed_total.csv", {"transpose": True}, "Column 26 .* --exclude Total"),
        ("summary_rows.csv", {}, "Line 26 .* 'Mean', not a sample.* --exclude Mean SD"),
        ("first_variable_has_text.csv", {}, "Line 3 .* column 'a', holds '<LOD'"),
        ("missing_code.csv", {"na_values": ["-99.99"]}, "12 missing .* line 2, .* --missing drop"),
        ("clean.csv", {"exclude": ["bb"]}, "--exclude 'bb' matches no name .* 'b'"),
        ("clean.csv", {"exclude": ["*"]}, "No variable"),
    ],
)
@pytest.mark.parametrize("form", ["csv", "tall", "wide"], indirect=True)
def test_examples_that_are_refused(form, name, options, message):
    with pytest.raises(maxdet.InputError, match=message):
        read_table(INPUTS / name, Reading(**options))


LABELS = {
    "PatientID": ROWS * 37 % 101 + 5000,
    "subject": ROWS // 3 + 101,
    "when": DAYS.strftime("%Y%m%d").astype(int),
    "period of sale": pd.date_range("2020-01", periods=24, freq="MS").strftime("%Y%m").astype(int),
    "Time (s)": (ROWS / 3).round(3),
    "timestamp": 1.7e9 + ROWS**2,
    "Year": ROWS + 1990,
    "counter": ROWS + 1,
    "seen": DAYS.strftime("%Y-%m-%d"),
}


@pytest.mark.slow
@pytest.mark.parametrize("place", [0, 2, 4])
def test_labels_are_left_out_wherever_they_stand(read, place):
    for name, column in LABELS.items():
        (table := CLEAN.copy()).insert(place, name, column)
        assert_reads_as(found := read(table), CLEAN)
        assert name in " ".join(found.notes)
        if name != "seen":
            assert_reads_as(read(table, keep=[name]), table)


def test_doubtful_variables_are_fitted_with_a_warning(read):
    doubtful = {"x": ROWS * 0.75, "who": ROWS // 4 + 11, "day": ROWS % 4 * 7, "batch": ROWS % 3}
    doubtful |= {"heading date": 150 + COUNTS.a, "person": COUNTS.b % 5, "code": ROWS * 37 % 101}
    for name, column in doubtful.items():
        table = CLEAN.assign(**{name: column})
        with pytest.warns(UserWarning, match=f"'{name}' looks like .* --exclude .?{name}"):
            assert_reads_as(read(table), table)
        assert_reads_as(read(table, keep=[name]), table)
        assert_reads_as(read(table, exclude=[name]), CLEAN)


@pytest.mark.slow
@pytest.mark.parametrize("first", [False, True])
def test_summaries_are_not_samples(read, first):
    summaries = {"Mean": "mean", "SD": "std", "Total:": "sum", "All": "sum", "max": "max"}
    for label, statistic in (summaries | {"Std. Dev.": "std", "TOTAL (n=24)": "sum"}).items():
        parts = [CLEAN.set_axis(SAMPLES), CLEAN.agg([statistic]).round(2).set_axis([label])]
        table = pd.concat(parts[::-1] if first else parts)
        with pytest.raises(maxdet.InputError, match="not a sample") as refusal:
            read(table)
        assert repr(label) in str(refusal.value)
        assert_reads_as(read(table, exclude=[label]), CLEAN)
        assert_reads_as(read(table, keep=[label]), table)


def test_summaries_are_not_variables(read):
    assert_reads_as(found := read(COUNTS.assign(Total=COUNTS.sum(axis=1))), COUNTS)
    assert "Left out as a summary: 'Total'." in found.notes
    with pytest.warns(UserWarning, match="'Yhteensä' is the sum of the others"):
        read(pd.concat([COUNTS.set_axis(SAMPLES), COUNTS.agg(["sum"]).set_axis(["Yhteensä"])]))


def test_codes_for_missing_values(read):
    likert = COUNTS % 5 + 1
    for clean, code in [(CLEAN, -99.99), (COUNTS, 999), (COUNTS * 50, -9999), (likert, 9)]:
        table = clean.assign(b=clean.b.mask(ROWS % 8 == 3, code))
        with pytest.warns(UserWarning, match=f"{code} in 3 cells, .* 'b'.* --na-values {code}"):
            read(table)
        assert_reads_as(read(table, keep=["b"]), table)
        found = read(table, na_values=[str(code)], missing="drop")
        assert_reads_as(found, clean[ROWS % 8 != 3])


@pytest.mark.parametrize("name", ["a", "d"])
def test_a_variable_with_text_is_never_a_label(read, name):
    for column, shown in [
        (CLEAN.a.astype(object).mask(ROWS % 3 > 0, "<LOD"), "<LOD"),
        (CLEAN.a.astype(object).mask(ROWS % 3 > 0, "too low"), "too low"),
        (CLEAN.a.map("{}%".format), "0.36%"),
        (np.where(CLEAN.a > 0, "TRUE", "FALSE"), "TRUE"),
    ]:
        with pytest.raises(maxdet.InputError, match=f"holds '{shown}'.* --exclude {name} "):
            read(CLEAN.assign(**{name: column}))


def test_choosing_variables(read):
    table = CLEAN.assign(group=["x", "y", "z"] * 8)
    with pytest.raises(maxdet.InputError, match=r"--exclude group .* --columns"):
        read(table)
    assert_reads_as(read(table, exclude=["gr*"]), CLEAN)
    assert_reads_as(read(table, columns=["[ab]", "d"]), CLEAN[["a", "b", "d"]])
    assert_reads_as(read(table, columns=["a,b,c"], exclude=["b", "s0"]), CLEAN[["a", "c"]][1:])


def test_a_last_column_that_is_mostly_empty_is_missing(read):
    with pytest.raises(maxdet.InputError, match=r"has 20 missing .* --missing drop"):
        read(CLEAN.assign(d=CLEAN.d.mask(ROWS % 6 != 1)))


def test_several_levels_of_names(tmp_path):
    table = pd.concat(
        {"Close": CLEAN.set_axis(DAYS.rename("Date"))}, axis=1, names=["Price", "Ticker"]
    )
    table.to_excel(tmp_path / "a.xlsx")
    table.to_parquet(tmp_path / "a.parquet")
    table.rename_axis(None).to_csv(tmp_path / "a.csv")
    (tmp_path / "units.csv").write_text(CLEAN.to_csv(index=False).replace("\n", "\nm,s,kg,m\n", 1))
    (tmp_path / "no units.csv").write_text(CLEAN.to_csv().replace("\n", "\n,-,kg,-,-\n", 1))
    (tmp_path / "dashes.csv").write_text(CLEAN.to_csv(index=False).replace("\n", "\n-,-,-,-\n", 1))
    for file in tmp_path.iterdir():
        assert_reads_as(read_table(file), CLEAN)
    table.T.to_csv(tmp_path / "b.csv")
    assert_reads_as(read_table(tmp_path / "b.csv", Reading(transpose=True)), CLEAN)
    cells = pd.read_csv(INPUTS / "two_header_rows.csv", header=None)
    cells.T.to_csv(tmp_path / "b.csv", header=False, index=False)
    assert_reads_as(read_table(tmp_path / "b.csv", Reading(transpose=True)), CLEAN)
    both = pd.concat({"Close": CLEAN, "Open": -CLEAN}, axis=1).set_axis(DAYS)
    both.to_csv(tmp_path / "c.csv")
    assert read_table(tmp_path / "c.csv").names == ["_".join(pair) for pair in both]


def test_annotation_beside_genes(tmp_path):
    genes = COUNTS.set_axis(SAMPLES).T.assign(taxonomy="k__Bacteria; p__Firmicutes")
    for name, column in {"Length": [1520, 877, 3001, 412], "Strand": list("+-++")}.items():
        genes.insert(0, name, column)
    (tmp_path / "a").write_text(
        "# From a biom file\n" + genes.to_csv(sep="\t", index_label="#OTU ID")
    )
    assert_reads_as(read_table(tmp_path / "a", Reading(transpose=True)), COUNTS)


@pytest.mark.parametrize(
    "ids", [[5104321, 618207, 2330954, 407713], [2001, 2002, 2003, 2004], [101, 205, 130, 412]]
)
def test_numeric_names_in_every_format(tmp_path, ids):
    stacked = pd.DataFrame(np.vstack([ids, COUNTS]))
    for transpose, flag in ((False, "--no-header"), (True, "--no-row-labels")):
        table = stacked.T if transpose else stacked
        np.save(tmp_path / "a.npy", table)
        table.to_csv(tmp_path / "a.csv", header=False, index=False)
        table.to_excel(tmp_path / "a.xlsx", header=False, index=False)
        for file in tmp_path.iterdir():
            if transpose and ids[0] == 2001:
                with pytest.warns(UserWarning, match=f"was left out: .* {flag}"):
                    assert read_table(file, Reading(transpose=True)).names == list(map(str, ids))
                continue
            with pytest.raises(maxdet.InputError, match=flag):
                read_table(file, Reading(transpose=transpose))
            told = Reading(transpose=transpose, header=False, row_labels=False)
            assert_array_equal(read_table(file, told).values, stacked)


def test_ids_of_the_same_size_as_the_counts(tmp_path):
    rng = np.random.default_rng(0)
    counts = rng.poisson(rng.lognormal(8, 1, 60), (12, 60))
    np.savetxt(tmp_path / "a", [rng.choice(9000, 60, replace=False), *counts], "%d")
    with pytest.raises(maxdet.InputError, match="--header"):
        read_table(tmp_path / "a")
    genes = COUNTS.set_axis(SAMPLES).T.assign(NCBI=[40211, 1873, 96502, 7710])
    genes.to_csv(tmp_path / "b")
    with pytest.warns(UserWarning, match="--exclude NCBI"):
        read_table(tmp_path / "b", Reading(transpose=True))


def test_two_codes_do_not_hide_each_other(read):
    with pytest.warns(UserWarning, match="--na-values -999 999 "):
        read(CLEAN.assign(b=CLEAN.b.mask(ROWS == 3, -999).mask(ROWS == 5, 999)))


def real_variables(seed, rows):
    rng = np.random.default_rng(seed)
    return pd.DataFrame(
        {
            "age": np.sort(rng.integers(18, 100, rows)),
            "price": (100 + np.cumsum(rng.uniform(0, 2, rows))).round(2),
            "index": (3000 + np.cumsum(rng.normal(5, 1, rows))).round(2),
            "treated": np.arange(rows) * 2 // rows,
            "time": rng.lognormal(6, 0.3, rows).round(),
            "total": rng.poisson(40, rows),
            **{name: rng.poisson(20, rows) for name in ("ID1", "MAX", "ALL", "lipid", "T")},
            **{f"q{k}": rng.integers(1, top + 1, rows) for k, top in enumerate((5, 7, 9))},
            **{f"g{k}": rng.negative_binomial(1, 1 / (2 + 4 * k), rows) for k in range(8)},
            "sign": rng.integers(-1, 2, rows),
        }
    )


def test_real_variables_raise_no_alarm(read):
    for seed in range(4):
        table = real_variables(seed, 20 + 30 * seed)
        assert_reads_as(read(table), table)
    rising = COUNTS.cumsum()
    assert_reads_as(read(rising), rising)
    states = CLEAN.set_axis(["Max", *SAMPLES[:10], "SD", *SAMPLES[10:21], "ALL"])
    assert_reads_as(read(states), CLEAN)


@pytest.mark.parametrize("name", ["colon", "mazumder2", "riboflavin", "sachs", "stock_prices"])
def test_public_data_raises_no_alarm(shared, name, tmp_path):
    expected = public_data(shared, name)
    expected.T.to_csv(tmp_path / "transposed.csv")
    expected.to_csv(tmp_path / "bare.csv", header=False, index=False)
    found = read_table(shared / "data" / f"{name}.csv.gz")
    assert found.names == list(expected) and np.allclose(found.values, expected, rtol=1e-14)
    assert_reads_as(read_table(tmp_path / "transposed.csv", Reading(transpose=True)), expected)
    assert_array_equal(read_table(tmp_path / "bare.csv").values, expected)


def test_the_questionnaire(shared):
    found = read_table(shared / "data/bfi.csv.gz", Reading(missing="drop"))
    assert_reads_as(found, public_data(shared, "bfi").drop(columns="rownames").dropna())
