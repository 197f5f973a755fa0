"""Warnings on the data itself: copies, sums, ties and little overlap. A false alarm fails too."""

import pickle
import re
import shlex
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracles import public_data, random_samples
from scipy import sparse

import maxdet
from maxdet.cli.main import main
from maxdet.problem import checks
from maxdet.problem.building import observe
from maxdet.problem.checks.copies import find_copies
from maxdet.problem.samples import Samples

INPUTS = Path(__file__).parent / "inputs"
SUBSCALES = pd.read_csv(INPUTS / "subscales.csv")
ITEMS = SUBSCALES.drop(columns=["Worry", "Fatigue"])
DROPOUT = pd.read_csv(INPUTS / "dropout.csv")
COUNTS = pd.read_csv(INPUTS / "singletons.tsv", sep="\t", index_col=0).T
FIRST_FIVE = "'q1', 'q2', 'q3', 'q4' and 'q5'"


def alarms(call, *arguments, **options):
    with warnings.catch_warnings(record=True, action="always") as caught:
        call(*arguments, **options)
    return [each.message for each in caught if each.category is maxdet.DataWarning]


def examined(table, widest=checks.FOR_ONE_FIT, **options):
    return alarms(checks.examine, observe(table, options), widest)


@given(
    st.integers(0, 1000),
    st.sampled_from([6, 33, 300]),
    st.sampled_from([np.asarray, np.asfortranarray, sparse.csc_array]),
    st.booleans(),
)
def test_copies_are_the_perfect_correlations(seed, count, form, is_rare):
    rng = np.random.default_rng(seed)
    values = rng.normal(size=(count, 30))
    if is_rare:
        values = np.eye(count)[rng.integers(count, size=(2, 30))].sum(axis=0).T
    values = values[:, rng.integers(30, size=40)] * rng.choice([-3, 0.01, 1], 40)
    values += rng.choice([0, 1000], 40)
    is_perfect = np.abs(np.corrcoef(values.T)) > 1 - 1e-9
    expected = {tuple(np.flatnonzero(row)) for row in is_perfect if row.sum() > 1}
    assert set(map(tuple, find_copies(Samples.of(form(values), False, False)))) == expected


def test_a_copy_is_found_among_many_variables_and_a_near_one_is_not():
    values = np.random.default_rng(0).standard_normal((40, 100_000), np.float32)
    values[:, 77_000] = -2 * values[:, 5]
    values[:, 88_000] = values[:, 9]
    values[[38, 39], 88_000] = values[[39, 38], 9]  # the same mean, variance and first samples
    (alarm,) = examined(values)
    assert str(alarm).startswith("Columns 5 and 77000 are") and alarm.columns == [77_000]


@pytest.mark.parametrize(
    "options",
    [
        {"correlation": "spearman"},
        {"correlation": "polychoric"},
        {"missing": "pairwise"},
        {"transform": "clr"},
        {"n_factors": 2},
        {"covariates": np.arange(250.0)},
    ],
)
def test_a_duplicate_is_named_under_any_options(options):
    table = ITEMS.assign(again=ITEMS["q3"]).astype(float)
    if "missing" in options:
        table.loc[::7, "q3"] = table.loc[::5, "again"] = np.nan
    (alarm,) = examined(table, **options)
    assert "'q3'" in str(alarm) and alarm.columns == ["again"]


FIVE = ITEMS.iloc[:, :5]


@pytest.mark.parametrize(
    ("score", "finding"),
    [
        (FIVE.sum(axis=1), f"the sum of {FIRST_FIVE}"),
        (FIVE.mean(axis=1), f"the mean of {FIRST_FIVE}"),
        (ITEMS[["q2", "q5", "q9"]].mean(axis=1).round(1), "the mean of 'q2', 'q5' and 'q9'"),
        ((FIVE.sum(axis=1) * 100 / 23).round(), f"the rescaled sum of {FIRST_FIVE}"),
        (FIVE.sum(axis=1) + 6 - ITEMS["q9"], "the sum, with some reversed, of 'q1'"),
        (ITEMS.sum(axis=1), "the sum of 'q1', 'q2', 'q3', 'q4', 'q5', 'q6' and 4 more"),
        ((FIVE @ [0.31, 0.52, 0.77, 0.4, 1.13] / 3).round(2), f"a linear function of {FIRST_FIVE}"),
    ],
)
@pytest.mark.parametrize("place", [0, 10])
def test_a_score_is_named_with_its_items(score, finding, place):
    table = ITEMS.copy()
    table.insert(place, "score", score)
    (alarm,) = examined(table)
    assert f"Column 'score' is {finding}" in str(alarm) and alarm.columns == ["score"]


def test_a_total_of_subscales_and_gaps_hide_no_score():
    table = SUBSCALES.assign(Total=ITEMS.sum(axis=1)).astype(float)
    table = table.mask(np.random.default_rng(0).random(table.shape) < 0.04)
    for options in ({"missing": "drop"}, {"missing": "pairwise", "correlation": "polychoric"}):
        (alarm,) = examined(table, **options)
        assert alarm.columns == ["Worry", "Fatigue", "Total"]
    assert pickle.loads(pickle.dumps(alarm)).columns == alarm.columns


def test_values_that_were_rounded_after_they_were_summed():
    values = random_samples(0, 200, 12) * np.r_[30, np.ones(11)]
    values[:, 9] = values[:, :3].sum(axis=1)  # hardly more varied than its first term
    values[:, 11] = 2.2046 * values[:, 5]
    (alarm,) = examined(values.round(2))
    assert "9 is the sum of 0, 1 and 2; 11 is a rounded copy of 5." in str(alarm)


@pytest.mark.parametrize("form", [np.asarray, sparse.csc_array])
def test_in_a_wide_table_a_score_is_found_near_its_items_at_either_end(form):
    values = random_samples(0, 40, 300)
    values[:, 0] = values[:, 1:6].mean(axis=1)
    values[:, 280] = values[:, 274:280].sum(axis=1)
    assert examined(form(values))[0].columns == [0, 280]


def test_a_selection_looks_among_more_variables_than_one_fit():
    values = random_samples(0, 400, 300)
    values[:, 299] = values[:, :4].sum(axis=1)
    assert not examined(values)
    assert examined(values, checks.FOR_MANY_FITS)[0].columns == [299]


def clean_tables():
    rng = np.random.default_rng(0)
    normal = rng.normal(size=(200, 30))
    counts = rng.poisson(rng.gamma(1, 20, (200, 30)))
    logs = np.log1p(counts)
    factors = np.linalg.svd(normal - normal.mean(axis=0), full_matrices=False)[0][:, :3]
    return {
        "wide": (rng.normal(size=(20, 2000)), {}),
        "square": (rng.normal(size=(60, 61)), {}),
        "four samples": (rng.normal(size=(4, 500)), {}),
        "random walks": (rng.normal(size=(300, 100)).cumsum(axis=1).round(2), {}),
        "near copies": (np.repeat(normal, 3, axis=1) + 0.01 * rng.normal(size=(200, 90)), {}),
        "symptoms": (rng.random((300, 100)) < 0.05, {}),
        "genotypes": (rng.binomial(2, 0.3, (40, 500)), {}),
        "clr": (counts, {"transform": "clr"}),
        "clr of two": (counts[:, :2], {"transform": "clr"}),
        "the user's own clr": ((logs - logs.mean(axis=1, keepdims=True)).round(3), {}),
        "shares": (counts / counts.sum(axis=1, keepdims=True), {}),
        "all but one component removed": (normal[:, :5], {"n_factors": 4}),
        "the user's own residuals": (normal - factors @ (factors.T @ normal), {}),
        "some gaps": (
            np.where(rng.random((200, 30)) < 0.15, np.nan, normal),
            {"missing": "pairwise"},
        ),
    }


@pytest.mark.parametrize("name", clean_tables())
def test_clean_data_raises_no_alarm(name):
    table, options = clean_tables()[name]
    assert not examined(table, **options)
    assert not examined(table, checks.FOR_MANY_FITS, **options)


def test_similar_symptoms_among_few_people_are_no_sums_but_indicators_of_a_category_are():
    rng = np.random.default_rng(0)
    for _ in range(20):
        symptoms = rng.normal(size=(40, 25)) + 3 * rng.normal(size=(40, 1)) > 0
        assert not [alarm for alarm in examined(symptoms) if "computed" in str(alarm)]
    table = np.column_stack([rng.normal(size=(60, 5)), np.eye(3)[np.arange(60) % 3]])
    (alarm,) = examined(table)
    assert re.search(r"Column [567] is a linear function of [567] and [567]\.", str(alarm))


def test_of_the_public_data_only_colons_duplicates_raise_an_alarm(shared):
    for name in ("amgut", "bfi", "mazumder2", "riboflavin", "sachs", "stock_prices"):
        table = public_data(shared, name).select_dtypes("number")
        assert not examined(table, checks.FOR_MANY_FITS, missing="pairwise"), name
    (alarm,) = examined(colon := public_data(shared, "colon"))
    assert alarm.columns == list(colon.columns[colon.T.duplicated()]) and len(alarm.columns) == 9


ARMS = np.arange(250) % 2
CALLS = {
    "fit": lambda X: maxdet.graphical_lasso(X, 0.3),
    "path": lambda X: maxdet.graphical_lasso_path(X, [0.5, 0.3]),
    "selection": lambda X: maxdet.select_alpha(X, "cv", [0.5, 0.3]),
    "bootstrap": lambda X: maxdet.bootstrap_edges(X, 0.3, n_resamples=3),
    "stability": lambda X: maxdet.centrality_stability(X, alphas=[0.5], n_resamples=2),
    "tests": maxdet.significant_edges,
    "latent": lambda X: maxdet.latent_graphical_lasso(X, 0.3, mu=50.0),
    "joint": lambda X: maxdet.joint_graphical_lasso(X, ARMS, 0.3, 0.1),
    "comparison": lambda X: maxdet.compare_networks(X, ARMS, 0.3, n_permutations=2),
    "estimator": lambda X: maxdet.GraphicalLasso(0.3).fit(X),
    "cross-validating estimator": lambda X: maxdet.GraphicalLassoCV(alphas=[0.5, 0.3]).fit(X),
    "selecting estimator": lambda X: maxdet.GraphicalLassoSelect(alphas=[0.5, 0.3]).fit(X),
    "joint estimator": lambda X: maxdet.JointGraphicalLasso(0.3, 0.1).fit(X, ARMS),
}


@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
def test_each_call_warns_once(call):
    table = ITEMS.assign(mean=ITEMS[["q1", "q2", "q3"]].mean(axis=1).round(1))
    assert [alarm.columns for alarm in alarms(call, table)] == [["mean"]]


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_floor_is_blamed_on_the_scores_and_not_on_the_samples():
    (note,) = maxdet.select_alpha(SUBSCALES, standardize=True).notes
    assert "most of all 'Worry' and 'Fatigue'" in note and "nearly every edge" not in note
    rng = np.random.default_rng(0)
    dense = rng.normal(size=(100_000, 4)) + rng.normal(size=(100_000, 1))
    assert "nearly every edge" in maxdet.select_alpha(dense, standardize=True).notes[0]


def test_ties_that_defeat_n_edges_are_named():
    _, alarm = alarms(maxdet.graphical_lasso, COUNTS, n_edges=15, standardize=True)
    assert re.search(r"n_edges=15 .* keeps 0 pairs.* tie at 1,.* 'rare1', 'rare2'", str(alarm))
    assert len(alarms(maxdet.graphical_lasso, COUNTS, n_edges=40, standardize=True)) == 1
    assert not alarms(maxdet.graphical_lasso, COUNTS.iloc[:, :13], n_edges=15, standardize=True)


def test_ties_below_one_and_in_a_given_covariance():
    equal = np.where(np.eye(6), 1.0, 0.3)
    equal[0, 1] = equal[1, 0] = 0.5
    (alarm,) = alarms(maxdet.graphical_lasso, equal, n_edges=5, precomputed=True)
    assert re.search(r"keeps 1 pair\. .* tie at 0.3,", str(alarm))
    assert not alarms(maxdet.graphical_lasso, equal, n_edges=1, precomputed=True)
    assert not alarms(maxdet.graphical_lasso, np.eye(6), n_edges=5, precomputed=True)


def planned_gaps():
    """Each of three forms leaves out a third of the items."""
    values = random_samples(0, 450, 12)
    return pd.DataFrame(values).mask(np.arange(450)[:, None] % 3 == np.arange(12) % 3)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    "choose",
    [
        lambda X, **options: maxdet.select_alpha(X, **options).result,
        lambda X, **options: maxdet.GraphicalLassoSelect(**options).fit(X).result_,
        lambda X, **options: maxdet.LatentGraphicalLasso(rank=0, **options).fit(X).result_,
    ],
)
def test_little_overlap_gives_the_rows_shared_and_a_count_that_works(choose):
    options = {"missing": "pairwise", "standardize": True}
    (alarm,) = alarms(choose, table := planned_gaps(), **options)
    assert re.search(r"share 191 of the 450 rows on average, .* only 150\. .*=174,", str(alarm))
    assert not alarms(choose, table, n_samples=174, **options)
    assert choose(table, n_samples=174, **options).n_edges < choose(table, **options).n_edges


def test_n_samples_is_advised_only_where_it_is_taken():
    table = planned_gaps()
    (alarm,) = alarms(maxdet.graphical_lasso, table, 0.3, missing="pairwise")
    assert "only 150" in str(alarm) and "n_samples" not in str(alarm)
    arms = np.arange(450) % 2
    (alarm,) = alarms(maxdet.joint_graphical_lasso, table, arms, 0.3, 0.1, missing="pairwise")
    assert re.match(r"In the group 0: .* of the 225 rows .* only 75\.", str(alarm))


@pytest.mark.parametrize(
    ("line", "flag", "most_edges"),
    [
        (
            "dropout.csv --correlation polychoric --missing pairwise --select ebic",
            "--n-samples",
            30,
        ),
        ("subscales.csv --select ebic", "--exclude", 20),
        ("singletons.tsv --transpose --n-edges 15", "--exclude", 15),
    ],
)
def test_the_command_lines_advice_works(line, flag, most_edges, here, capsys):
    def run(*advice):
        name, *flags = line.split()
        assert (
            main(["fit", str(INPUTS / name), "--standardize", "--out", "e.csv", *flags, *advice])
            == 0
        )
        said = capsys.readouterr().err
        return said, int(re.search(r"(\d+) edges, alpha", said)[1])

    said, before = run()
    assert "n_edges" not in said and "n_samples" not in said
    advice = re.search(rf"{flag} (\d+|.*(?= does that))", said)[0]
    said, after = run(*shlex.split(advice))
    assert "Warning" not in said
    assert most_edges / 2 < after <= most_edges and abs(after - before) > 7
