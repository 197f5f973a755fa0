"""--fdr."""

import dataclasses
import io
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from oracles import random_samples
from scipy import stats

import maxdet

TABLE = pd.DataFrame(random_samples(0, 200, 8)).add_prefix("v")
HEADER = "source,target,partial_correlation,z,p_value,q_value\n"


@pytest.fixture
def fit(command):
    TABLE.to_csv("data.csv", index=False)
    return lambda flags: command(f"fit data.csv {flags}")


def significant(level, n_variables=8):
    """The q-values of the first variables' pairs given all eight, by dense algebra."""
    inverse = np.linalg.inv(TABLE.cov())
    rows, columns = np.triu_indices(n_variables, 1)
    partial = -inverse[rows, columns] / np.sqrt(inverse[rows, rows] * inverse[columns, columns])
    t = partial * np.sqrt((200 - 8) / (1 - partial**2))
    q_values = stats.false_discovery_control(2 * stats.t.sf(abs(t), 200 - 8))
    pairs = zip(TABLE.columns[rows], TABLE.columns[columns], strict=True)
    return {pair: q for pair, q in zip(pairs, q_values, strict=True) if q <= level}


def q_values_in(text):
    return pd.read_csv(io.StringIO(text), index_col=[0, 1])["q_value"].to_dict()


def test_the_edges_carry_their_tests(fit):
    status, out, err = fit("--fdr 0.1 --out -")
    assert status == 0 and out.startswith(HEADER)
    assert q_values_in(out) == pytest.approx(expected := significant(0.1), rel=1e-6)
    assert (
        f"8 variables, 200 samples, {len(expected)} edges at a false discovery rate of 10%" in err
    )
    assert "Certified" not in err and 1 < len(expected) < 28


def test_covariates_take_their_degrees_of_freedom(fit):
    out = fit("--fdr 0.2 --covariates v6 v7 --out -")[1]
    assert q_values_in(out) == pytest.approx(significant(0.2, n_variables=6), rel=1e-6)


def test_a_covariance_with_its_count(command):
    TABLE.cov().to_csv("c.csv")
    _, out, err = command("fit c.csv --covariance --n-samples 200 --fdr 0.1 --out -")
    assert q_values_in(out) == pytest.approx(significant(0.1), rel=1e-4)  # a root in float32
    assert "200 samples" in err


def test_other_outputs_hold_the_maximum_likelihood_fit(fit):
    expected = significant(0.1)
    assert fit("--fdr 0.1 --out x.graphml --nodes nodes.csv")[0] == 0
    assert nx.get_edge_attributes(nx.read_graphml("x.graphml"), "q_value") == pytest.approx(
        expected
    )
    assert pd.read_csv("nodes.csv")["degree"].sum() == 2 * len(expected)
    assert fit("--fdr 0.1 --out x.npz")[0] == 0
    result = maxdet.GraphicalLassoResult.load("x.npz")
    free = result.precision.toarray() != 0
    assert result.n_edges == len(expected)
    assert_allclose(result.covariance[free], TABLE.cov(ddof=0).to_numpy()[free], atol=1e-5)


def test_noise_gives_a_header_alone(command):
    np.save("noise.npy", np.random.default_rng(0).normal(size=(200, 10)))
    status, out, err = command("fit noise.npy --fdr 0.001 --out - --nodes nodes.csv")
    assert (status, out) == (0, HEADER) and "0 edges" in err
    assert not pd.read_csv("nodes.csv")["degree"].any()


def test_without_a_fit_only_the_edges_can_be_written(fit, monkeypatch):
    tests = maxdet.significant_edges(TABLE, 0.1)
    without = dataclasses.replace(tests, result=None, notes=["No estimate exists."])
    monkeypatch.setattr("maxdet.inference.significance.significant_edges", lambda *_, **__: without)
    status, _, err = fit("--fdr 0.1 --out x.csv --nodes nodes.csv")
    assert status == 2 and "for --nodes: write only the edges" in err and not Path("x.csv").exists()
    assert fit("--fdr 0.1 --out x.graphml")[0] == 2
    status, out, err = fit("--fdr 0.1 --quiet --out -")
    assert (status, err) == (0, "Warning: No estimate exists.\n")
    assert q_values_in(out) == pytest.approx(significant(0.1), rel=1e-6)


def test_a_doubt_is_printed_once(command):
    np.save("walks.npy", np.random.default_rng(0).normal(size=(300, 6)).cumsum(axis=0))
    with pytest.warns(UserWarning):
        notes = maxdet.significant_edges(np.load("walks.npy")).notes
    err = command("fit walks.npy --fdr 0.05 --quiet --out x.csv")[2]
    assert err.count("Warning: ") == len(notes) and err.count(notes[0][:30]) == 1


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--alpha 0.1", "--alpha: not allowed with argument --fdr"),
        ("--n-edges 3", "not allowed with argument --fdr"),
        ("--select ebic", "not allowed with argument --fdr"),
        ("--fdr 5", "between 0 and 1"),
        ("--fdr nan", "between 0 and 1"),
        ("--refit", "--refit needs --select ebic."),
        ("--bootstrap 9", "--bootstrap is for a penalised fit"),
        ("--start x.npz", "--start is for"),
        ("--method mdmc", "--method mdmc is for"),
        ("--penalize-diagonal", "--penalize-diagonal is for"),
        ("--covariance", "needs --n-samples"),
        ("--n-samples 50", "--covariance"),
        ("--correlation polychoric", "--correlation normal_scores"),
        ("--correlation spearman", "--correlation normal_scores"),
    ],
)
def test_bad_flags_get_one_line_and_write_nothing(fit, here, flags, cause):
    status, out, err = fit(f"--fdr 0.05 --quiet --out x.csv {flags}")
    assert (status, out, err.count("\n")) == (2, "", 1) and cause in err
    assert len(list(here.iterdir())) == 1
