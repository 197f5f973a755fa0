"""Covariances of a table and of its resamples, against dense NumPy and SciPy."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracles import seeds
from scipy import sparse, stats

from maxdet.problem.observations import Observations
from maxdet.problem.precomputed import Precomputed
from maxdet.problem.problem import Problem
from maxdet.problem.ranks import scores
from maxdet.screening.options import Options
from maxdet.screening.screen import screen

EVERY = np.arange(12)
LAYOUTS = [np.array, np.asfortranarray, sparse.csc_array, lambda x: x.astype(">f8")]


@pytest.fixture
def table():
    rng = np.random.default_rng(0)
    values = np.round(rng.standard_normal((61, 12)) + rng.standard_normal((61, 1)), 1)
    values[rng.random(values.shape) < 0.3] = 0
    values[1:, 5] = 7.0  # constant without the first row
    return values


def matrix_of(covariance):
    rows, columns = np.triu_indices(covariance.n, 1)
    matrix = np.diag(covariance.variances)
    matrix[rows, columns] = matrix[columns, rows] = covariance.entries(rows, columns)
    size = np.sqrt(covariance.variances)
    correlations = matrix / np.outer(size, size)
    assert covariance.correlations(EVERY) == pytest.approx(correlations, abs=1e-12)
    between = covariance.correlations_between(EVERY[7:2:-1], EVERY[4:])
    assert between == pytest.approx(correlations[7:2:-1, 4:], abs=1e-12)
    return matrix


def expected(values, correlation):
    if correlation != "pearson":
        values = stats.rankdata(values, axis=0)
    if correlation == "normal_scores":
        values = stats.norm.ppf(values / (len(values) + 1))
    varies = np.ptp(values, axis=0) > 0
    matrix = np.eye(len(varies))
    matrix[np.ix_(varies, varies)] = np.corrcoef(values[:, varies].T)
    return 2 * np.sin(np.pi / 6 * matrix) if correlation == "spearman" else matrix


@pytest.mark.parametrize("correlation", ["pearson", "spearman", "normal_scores"])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_resample_has_the_correlations_of_its_rows(table, layout, correlation):
    observations = Observations.of(layout(table), correlation=correlation, standardize=True)
    rows = np.random.default_rng(1).integers(1, 61, 70)
    for own, values in ((None, table), (rows, table[rows])):
        covariance = observations.covariance(own)
        assert covariance.n_samples == len(values)
        assert matrix_of(covariance) == pytest.approx(expected(values, correlation), abs=1e-12)
    assert correlation != "pearson" or covariance.data is observations.values


@given(seeds, st.integers(2, 70))
def test_ranks_tell_apart_values_that_differ_in_their_last_bits(seed, count):
    rng = np.random.default_rng(seed)
    centres = rng.choice([-1e300, -1.0, -0.0, 0.0, 3.0, 1e300], (count, 9))
    values = centres + np.spacing(centres) * rng.integers(-3, 4, centres.shape)
    values[:, 0], values[:2, 0] = rng.standard_normal(count), (0.0, -0.0)
    assert np.array_equal(
        scores(values, "spearman") + (count + 1) / 2, stats.rankdata(values, axis=0)
    )


@pytest.mark.parametrize("kernel", ["int8", "float32"])
@pytest.mark.parametrize("correlation", ["pearson", "spearman"])
def test_screening_a_resample_leaves_a_constant_isolated(table, kernel, correlation):
    rows = np.random.default_rng(1).integers(1, 61, 70)
    covariance = Observations.of(table, correlation=correlation, standardize=True).covariance(rows)
    sizes = np.triu(np.abs(expected(table[rows], correlation)), 1)
    alpha = np.sort(sizes, axis=None)[-3] - 1e-9
    pairs = screen(Problem.of(covariance, alpha), Options(kernel=kernel)).pairs
    assert np.array_equal(pairs[:2], np.nonzero(sizes > alpha))


@pytest.mark.parametrize("standardize", [False, True])
@pytest.mark.parametrize("count", [1, 20])
def test_held_out_rows_are_on_the_scale_of_the_training_rows(table, standardize, count):
    test, training = np.arange(61 - count, 61), np.arange(61 - count)
    held_out = Observations.of(table, standardize=standardize).held_out(test, training)
    z = table[test] - table[test if count > 1 else training].mean(axis=0)
    z /= table[training].std(axis=0) if standardize else 1
    for covariance in (held_out, Precomputed.formed_from(held_out)):
        assert matrix_of(covariance) == pytest.approx(z.T @ z / count, abs=1e-12)


def test_a_penalised_diagonal_follows_alpha(table):
    samples = Observations.of(table).covariance()
    for covariance in (samples, Precomputed.formed_from(samples)):
        problem = Problem.of(covariance, 0.1, penalize_diagonal=True)
        for moved in (problem.at(0.3), screen(problem, Options()).at(0.3)):
            wanted = np.cov(table.T, bias=True) + 0.3 * np.eye(12)
            assert matrix_of(moved.covariance) == pytest.approx(wanted, abs=1e-12)
