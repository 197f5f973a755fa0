import warnings

import numpy as np
import pandas as pd
import pytest
from oracles import public_data

import maxdet
from maxdet.cli.main import main


@pytest.fixture
def spoilt():
    table = pd.DataFrame(np.random.default_rng(0).standard_normal((200, 30))).add_prefix("v")
    table.iloc[17, :4] = 40, -50, 45, 60
    table.iloc[150, 10:12] = 70
    return table


def warned(table, **choices):
    with warnings.catch_warnings(record=True, action="always") as caught:
        maxdet.graphical_lasso(table, standardize=True, **choices)
    return " ".join(str(warning.message) for warning in caught)


def test_the_samples_are_named_and_ranks_are_suggested(spoilt):
    message = warned(spoilt.to_numpy(), alpha=0.3)
    assert "7 of the 7 strongest edges: row 17 (" in message and "row 150 (10 with 11)" in message
    assert "'day 17'" in warned(spoilt.add_prefix("day ", axis=0), alpha=0.3)
    assert "normal_scores" in message and not warned(spoilt, alpha=0.1, correlation="normal_scores")
    spoilt.iloc[3, 20] = np.nan
    for missing in ("drop", "pairwise"):
        assert "row 17 (" in warned(spoilt.to_numpy(), alpha=0.3, missing=missing)


def test_the_command_line_names_a_label_or_a_line(spoilt, here, capsys):
    spoilt.iloc[3, 20] = np.nan
    spoilt.to_csv("bare.csv", index=False)
    spoilt.add_prefix("day ", axis=0).to_csv("labelled.csv")
    for name, sample in (("bare.csv", "'line 19'"), ("labelled.csv", "'day 17'")):
        assert main(f"fit {name} --standardize --alpha 0.3 --missing drop -q --out -".split()) == 0
        said = capsys.readouterr().err
        assert sample in said and "--correlation normal_scores" in said


@pytest.mark.parametrize("shape", [(5, 8), (6, 500), (10, 2000), (57, 2000), (1000, 10)])
@pytest.mark.parametrize("shared_factor", [0, 2])
def test_gaussian_samples_get_no_warning(shape, shared_factor):
    rng = np.random.default_rng(0)
    for _ in range(3):
        table = rng.standard_normal(shape) + shared_factor * rng.standard_normal((shape[0], 1))
        assert not warned(table, n_edges=20)


def test_stock_splits(shared):
    assert "Single samples" in warned(public_data(shared, "stock_prices", "returns"), alpha=0.5)


def test_the_warning_points_at_the_callers_line():
    X = np.random.default_rng(0).normal(size=(200, 6))
    X[7] = 50
    with pytest.warns(UserWarning, match="Single samples") as caught:
        maxdet.graphical_lasso(X, 0.5, standardize=True)
        maxdet.graphical_lasso_path(X, [0.5], standardize=True)
        maxdet.GraphicalLasso(0.5, standardize=True).fit(X)
    assert [warning.filename for warning in caught] == [__file__] * 3
