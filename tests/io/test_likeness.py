"""What is unlike its neighbours gets a warning, and what is like them keeps its place."""

import re
import shlex
import warnings

import numpy as np
import pandas as pd
import pytest
from clean_tables import KINDS, clean_table
from numpy.testing import assert_array_equal

import maxdet
from maxdet.io.options import Reading
from maxdet.io.tables import read_table

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
RNG = np.random.default_rng(0)
N_GENES, N_PEOPLE = 40, 120
LEVELS = RNG.lognormal(5, 1.5, (N_GENES, 1)) * RNG.lognormal(0, 0.3, (N_GENES, 8))
GENES = pd.DataFrame(LEVELS, [f"g{k}" for k in range(N_GENES)], [f"S{k}" for k in range(8)])
ITEMS = pd.DataFrame(RNG.choice(4, (N_PEOPLE, 6), p=[0.45, 0.25, 0.2, 0.1])).add_prefix("q")
PEOPLE = np.arange(N_PEOPLE)


@pytest.fixture
def read(tmp_path):
    def reading(table, **options):
        table.to_csv(tmp_path / "a.csv", index=not isinstance(table.index, pd.RangeIndex))
        return read_table(tmp_path / "a.csv", Reading(**options))

    return reading


def check(found, expected):
    assert found.names == list(expected)
    assert_array_equal(found.values, expected)


def annotated(program):
    """The samples, and the columns that the program writes beside them."""
    rng = np.random.default_rng(1)
    p_values, effects = rng.beta(0.4, 1, N_GENES), rng.normal(0, 1.2, N_GENES)
    peptides = np.ceil(LEVELS[:, 0] ** 0.4)
    return {
        "DESeq2": (
            GENES.round(2),
            {"baseMean": GENES.mean(axis=1), "log2FoldChange": effects}
            | {"lfcSE": rng.uniform(0.1, 0.6, N_GENES), "stat": 3 * effects, "pvalue": p_values},
        ),
        "limma": (
            np.log2(GENES).round(3),
            {"logFC": effects, "AveExpr": np.log2(GENES).mean(axis=1), "t": 4 * effects}
            | {"P.Value": p_values, "adj.P.Val": p_values**0.5, "B": 3 * effects**2 - 5},
        ),
        "MZmine": (
            (GENES * 300).round(1).add_suffix(".mzML Peak area"),
            {"row m/z": rng.uniform(100, 900, N_GENES), "row retention time": 15 * p_values + 1},
        ),
        "times among scores": (
            pd.DataFrame(rng.normal(size=GENES.shape), GENES.index, list(GENES)).round(3),
            {"mz": rng.uniform(100, 900, N_GENES), "rt": rng.uniform(1, 15, N_GENES)},
        ),
        "masses among counts": (GENES.round(), {"mz": rng.uniform(100, 900, N_GENES)}),
        "masses among areas": (GENES.round(2), {"mz": rng.uniform(100, 900, N_GENES)}),
        "MaxQuant": (
            (GENES * 1e5).round(-2).add_prefix("LFQ intensity "),
            {f"Peptides {name}": rng.poisson(peptides) for name in GENES}
            | {"Unique peptides": peptides, "Mol. weight [kDa]": rng.lognormal(4, 0.6, N_GENES)}
            | {"Q-value": p_values / 100, "Score": rng.uniform(5, 323, N_GENES)},
        ),
        "peptides among logarithms": (np.log2(GENES * 1e5).round(3), {"Peptides": peptides}),
        "QIIME": (GENES.round(), {"Confidence": rng.uniform(0.7, 1, N_GENES)}),
        "p-values among ratios": (
            np.log2(GENES.div(GENES.mean(axis=1), axis=0)).round(3),
            {"p": p_values},
        ),
    }[program]


@pytest.mark.parametrize("first", [False, True])
@pytest.mark.parametrize(
    "program",
    [
        *("DESeq2", "limma", "MZmine", "MaxQuant", "QIIME", "masses among counts"),
        *(
            "times among scores",
            "masses among areas",
            "peptides among logarithms",
            "p-values among ratios",
        ),
    ],
)
def test_columns_beside_the_samples(read, program, first):
    samples, columns = annotated(program)
    others = pd.DataFrame(columns, samples.index).round(5)
    table = pd.concat([others, samples] if first else [samples, others], axis=1)
    with pytest.warns(UserWarning, match="unlike the other samples") as warned:
        read(table, transpose=True)
    (message,) = (str(warning.message) for warning in warned)
    assert re.findall("'(.*?)'", message.partition(" unlike ")[0]) == list(others)
    pattern = shlex.split(re.search("--samples (.*) picks", message)[1])
    check(read(table, transpose=True, samples=pattern), samples.T)
    check(read(table, transpose=True, keep=list(others)), table.T)
    with pytest.warns(UserWarning, match=f"{re.escape(list(others)[-1])}' .* unlike"):
        read(table.T)


def test_choosing_samples(read):
    table = GENES.round().assign(Strand="+", Start=np.arange(N_GENES) * 7919 % 1009)
    check(read(table, transpose=True, samples=["S*"]), GENES.round().T)
    found = read(GENES.T, samples=["S[1-4]", "S7"], exclude=["S2"])
    check(found, GENES.T.iloc[[1, 3, 4, 7]])
    assert list(found.sample_labels) == ["S1", "S3", "S4", "S7"]
    for table, message in [(GENES.T, "did you mean 'S1'"), (ITEMS, "does not name its samples")]:
        with pytest.raises(maxdet.InputError, match=message):
            read(table, samples=["s1"])


@pytest.mark.parametrize("place", [0, 2, 6])
def test_a_name_alone_removes_no_variable(read, place):
    genes = GENES.round().T.iloc[:, :7]
    for name in ("IDS", "Ids", "PID", "Gene ID"):
        table = genes.rename(columns={f"g{place}": name})
        with warnings.catch_warnings(action="ignore" if place == 0 or " " in name else "error"):
            check(read(table.T, transpose=True), table)
    for name in ("PartyID", "ethnic_id", "ID"):
        (table := ITEMS + 1).insert(place, name, RNG.integers(1, 8, N_PEOPLE))
        check(read(table), table)
        (table := ITEMS + 0.5).insert(place, name, RNG.integers(1, 8, N_PEOPLE))
        with pytest.warns(UserWarning, match="named like an identifier, but was fitted"):
            check(read(table), table)


def test_identifiers_in_no_order_are_still_left_out(read):
    rng = np.random.default_rng(0)
    clinic = pd.DataFrame(rng.normal([50, 170, 80, 130], 10, (N_PEOPLE, 4)).round()).add_prefix("x")
    for table in (clinic, ITEMS):
        found = read(table.assign(id=rng.choice(500, N_PEOPLE, replace=False)))
        check(found, table)
        assert "'id'" in found.guesses[0]


@pytest.mark.parametrize(
    ("bottom", "codes"),
    [
        (0, [7, 9]),
        (1, [7, 8, 9]),
        (0, [6]),
        (0, [-1]),
        (1, [-1]),
        (0, [-9, -8, -2, -1]),
        (1, [-4, -3]),
        (1, [66, 96]),
        (0, [55, 77, 88, 99]),
        (1, [-9, 8]),
    ],
)
def test_codes_beside_a_rating_scale(read, bottom, codes):
    clean = ITEMS + bottom
    is_coded = PEOPLE % 15 == 0
    table = clean.assign(q1=clean.q1.mask(is_coded, np.resize(codes, N_PEOPLE // 15).repeat(15)))
    with pytest.warns(
        UserWarning, match=f"8 cells, .* 'q1'.* --na-values {' '.join(map(str, codes))} "
    ):
        read(table)
    check(read(table, na_values=list(map(str, codes)), missing="drop"), clean[~is_coded])


def test_codes_beside_quantities(read):
    rng = np.random.default_rng(0)
    is_coded = PEOPLE % 20 == 0
    for values, codes in [
        (rng.integers(18, 80, N_PEOPLE), [-2, -1]),
        (rng.poisson(0.7, N_PEOPLE) * rng.integers(1000, 9000, N_PEOPLE), [-5, -4, -1]),
        (rng.integers(0, 31, N_PEOPLE), [66, 96]),
    ]:
        table = ITEMS.assign(income=np.where(is_coded, np.resize(codes, 6).repeat(20), values))
        with pytest.warns(UserWarning, match=f"--na-values {' '.join(map(str, codes))} "):
            read(table)


def test_a_code_in_one_variable_may_be_a_value_in_another(read):
    clean = ITEMS.assign(sleep=4 + PEOPLE * 7 % 11 % 9)
    table = clean.assign(q1=clean.q1.mask(PEOPLE < 3, 7), q2=clean.q2.mask(PEOPLE < 2, 7))
    with pytest.warns(UserWarning, match="7 in 5 cells.* --na-values q1,q2=7 "):
        read(table)
    check(read(table, na_values=["q1,q2=7"], missing="drop"), clean[3:])
    check(
        read(table.T.add_prefix("p"), transpose=True, na_values=["q*=7"], missing="drop"), clean[3:]
    )
    with pytest.raises(maxdet.InputError, match="matches no variable"):
        read(table, na_values=["z=7"])


@pytest.mark.parametrize(
    ("names", "words"),
    [
        (["mood"], ["Strongly disagree", "Disagree", "Agree", "Strongly agree"]),
        (["Schlaf", "Angst"], ["nie", "selten", "oft", "immer"]),
        (["q9"], ["low", "mid", "high", "top"]),
    ],
)
def test_items_in_words_are_no_labels(read, names, words):
    worded = pd.DataFrame({name: RNG.choice(words, N_PEOPLE) for name in names})
    for table in (
        worded.join(ITEMS),
        worded.join(ITEMS).add_prefix("p", axis=0),
        ITEMS.join(worded),
    ):
        with pytest.raises(maxdet.InputError, match=f"--exclude {' '.join(names)} ") as refusal:
            read(table)
        assert all(repr(word) in str(refusal.value) for word in words)
    design = pd.DataFrame({"sex": RNG.choice(["f", "m"], N_PEOPLE), "arm": list("abc") * 40})
    check(found := read(design.join(ITEMS)), ITEMS)
    assert found.guesses == ["Took column 'sex', column 'arm' as row labels."]


@pytest.mark.parametrize("bulk_from", [0, 10**6])
def test_none_may_be_an_answer(read, monkeypatch, bulk_from):
    monkeypatch.setattr("maxdet.io.delimited.BULK_FROM", bulk_from)
    is_none = PEOPLE == 100
    table = (ITEMS + 1).assign(q2=(ITEMS.q2 + 1).astype(object).mask(is_none, "None"))
    with pytest.raises(
        maxdet.InputError, match=r"Line 102 .* 'q2', holds 'None'.* --na-values None"
    ):
        read(table, missing="pairwise")
    check(read(table, na_values=["None"], missing="drop"), ITEMS[~is_none] + 1)
    measured = (ITEMS + 0.5).astype(object).mask(np.outer(is_none, [True] * 6), "None")
    check(read(measured, missing="drop"), ITEMS[~is_none] + 0.5)


def test_none_is_a_category_in_a_row_of_covariates(read):
    drug, sign = ["none", "a", "None", "b"] * 2, ["+", "-"] * 4
    table = pd.concat([pd.DataFrame([drug, sign], ["drug", "sign"], list(GENES)), GENES])
    with pytest.warns(UserWarning, match="spell them alike"):
        found = read(table, transpose=True, covariates=["drug", "sign"])
    assert {name: list(row) for name, row in found.covariates.items()} == {
        "drug": drug,
        "sign": sign,
    }


def test_a_counter_that_restarts(read):
    series = pd.DataFrame(RNG.normal(size=(N_PEOPLE, 4)).round(3)).add_prefix("x")
    uneven = np.concatenate([np.arange(1, n + 1) for n in (31, 9, 55, 25)])
    for counter in (PEOPLE % 20, PEOPLE % 3 + 1, uneven, PEOPLE % 40 * 0.72, (PEOPLE + 5) % 24):
        for place in (0, 4):
            (table := series.copy()).insert(place, "it", counter)
            with pytest.warns(UserWarning, match="'it' looks like times .* --exclude it"):
                check(read(table), table)


def test_what_a_survey_tool_adds(read):
    is_done = PEOPLE % 9 > 0
    added = {
        "Progress": np.where(is_done, 100, PEOPLE % 90),
        "Duration (in seconds)": RNG.lognormal(5.7, 0.6, N_PEOPLE).round(),
        "Finished": is_done.astype(int),
    }
    for items in (ITEMS + 1, ITEMS.iloc[:, :4]):
        with pytest.warns(UserWarning, match="'Progress', 'Duration .*', 'Finished' are unlike"):
            read(pd.DataFrame(added).join(items))


@pytest.mark.slow
def test_clean_tables_raise_few_alarms(read):
    alarms = []
    for kind in KINDS:
        for seed in range(10):
            if (table := clean_table(kind, seed)).shape[1] < 2:
                continue
            with warnings.catch_warnings(record=True, action="always") as warned:
                check(read(table.T, transpose=True) if seed % 2 else read(table), table)
            alarms += [(kind, seed, str(warning.message)) for warning in warned]
    assert len(alarms) <= 1, alarms


def test_three_rows_of_many_columns_cost_no_more_than_their_cells(tmp_path, monkeypatch):
    from maxdet.io.roles import labels

    examined = []
    monkeypatch.setattr(labels, "_certainly", lambda *arguments: examined.append(arguments[-1]))
    np.save(tmp_path / "a.npy", RNG.normal(size=(3, 100_000)))
    assert read_table(tmp_path / "a.npy").values.shape == (3, 100_000)
    assert examined == [0]
