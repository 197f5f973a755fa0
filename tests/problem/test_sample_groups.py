"""Labels in every form, and each group's covariance against that of its rows given alone."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from maxdet.problem.building import observe
from maxdet.problem.groups import SampleGroups
from maxdet.runtime.errors import InputError

WORDS = ["b", "a", "a"] * 10
ROWS_OF_B = list(range(0, 30, 3))


@pytest.fixture
def X():
    return np.random.default_rng(0).normal(size=(30, 4))


def matrix_of(covariance):
    rows, columns = np.triu_indices(covariance.n, 1)
    return np.r_[covariance.variances, covariance.entries(rows, columns)]


@pytest.mark.parametrize(
    "form",
    [
        *(list, tuple, iter, np.array, pd.Series, pd.Index, pl.Series, pd.DataFrame),
        lambda words: pa.chunked_array([words]),
        lambda words: pa.array(words),
        lambda words: np.array(words)[:, None],
        lambda words: dict(enumerate(words)),
    ],
)
def test_labels_come_in_any_form(X, form):
    groups = SampleGroups.of(X, form(WORDS), {})
    assert groups.labels == ["b", "a"]
    assert groups.rows[0].tolist() == ROWS_OF_B
    assert groups.sizes == [10, 20]


@pytest.mark.parametrize("form", [pd.DataFrame, pl.DataFrame, pa.table])
def test_a_name_takes_its_column_out_of_the_data(X, form):
    groups = SampleGroups.of(form({"x": X[:, 0], "arm": WORDS, "y": X[:, 1]}), "arm", {})
    assert groups.observations.names == ["x", "y"]
    assert groups.rows[0].tolist() == ROWS_OF_B


def test_labelled_rows_are_matched_by_label(X):
    names = [f"s{k}" for k in range(30)]
    groups = SampleGroups.of(pd.DataFrame(X, names), pd.Series(WORDS, names)[::-1], {})
    assert groups.rows[0].tolist() == ROWS_OF_B


@pytest.mark.parametrize(
    ("given", "labels"),
    [
        ([10, 2, 2] * 10, [2, 10]),
        ([True, False, False] * 10, [False, True]),
        (pd.Categorical(WORDS, ["unused", "a", "b"]), ["a", "b"]),
        ([("f", 1), ("f", 0), ("f", 0)] * 10, [("f", 1), ("f", 0)]),
    ],
)
def test_the_order_of_the_groups(X, given, labels):
    assert SampleGroups.of(X, given, {}).labels == labels


@pytest.mark.parametrize("gap", [None, np.nan, pd.NA, " "])
def test_samples_without_a_label_or_a_value_can_be_dropped(X, gap):
    given = [gap, *WORDS[1:]]
    with pytest.raises(InputError, match="no label for 1 sample, the first in row 0"):
        SampleGroups.of(X, given, {})
    X[1, 2] = np.nan
    groups = SampleGroups.of(X, given, {"missing": "drop"})
    assert groups.labels == ["a", "b"]
    np.testing.assert_array_equal(groups.observations.values[groups.rows[1]], X[ROWS_OF_B[1:]])


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"standardize": True, "n_factors": 1},
        {"assume_centered": True},
        {"correlation": "spearman"},
        {"correlation": "normal_scores", "covariates": np.arange(30.0) ** 2},
        {"missing": "pairwise"},
    ],
)
def test_a_covariance_is_that_of_the_group_alone(X, options):
    if "missing" in options:
        X[3, 1] = np.nan
    alone = {k: v[ROWS_OF_B] if k == "covariates" else v for k, v in options.items()}
    np.testing.assert_allclose(
        matrix_of(SampleGroups.of(X, WORDS, options).covariances[0]),
        matrix_of(observe(X[ROWS_OF_B], alone).covariance()),
    )


@pytest.mark.parametrize(
    ("given", "options", "message"),
    [
        (WORDS[1:], {}, "groups has 29 rows, but there are 30 samples"),
        (["a"] * 30, {}, "two labels or more, but it has only 'a'"),
        (["c", "c", *WORDS[2:]], {}, "The group 'c' has 2 samples"),
        (np.linspace(0, 1, 30), {}, "Of the 30 groups, 30 are too small"),
        (np.zeros((30, 2)), {}, "one column of labels"),
        ([[0]] * 30, {}, "one label for each sample"),
        (None, {}, "one label for each sample"),
        ("arm", {}, "names no column"),
        (WORDS, {"precomputed": True}, "made of samples"),
        (WORDS, {"covariates": np.random.default_rng(1).random((30, 8))}, "group 'b': Regressing"),
    ],
)
def test_bad_groups_are_refused(X, given, options, message):
    with pytest.raises(InputError, match=message):
        SampleGroups.of(X, given, options)


@pytest.mark.parametrize(
    ("values", "options", "message"),
    [
        (1.0, {}, "is constant"),
        (1.0, {"correlation": "spearman"}, "is constant"),
        (np.nan, {"missing": "pairwise"}, "has 0 values"),
        (ROWS_OF_B, {"covariates": np.arange(30.0)}, "is wholly explained"),
    ],
)
def test_a_useless_variable_is_named_with_its_group(X, values, options, message):
    X[ROWS_OF_B, 2] = values
    with pytest.raises(InputError, match=f"In the group 'b': Column 2 {message}"):
        SampleGroups.of(X, WORDS, options)
