"""Estimates of the correlations that a look at W needs, and their bounds."""

import kinds
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import covariance, violation
from scipy import stats

import maxdet
from maxdet.problem.building import build_problem
from maxdet.solvers.pattern import rough_correlations as rough

has_int8 = pytest.mark.skipif("int8" not in maxdet.screening_kernels()[0], reason="no int8 kernel")


@settings(max_examples=12, deadline=None, derandomize=True)
@given(st.integers(0, 999), st.sampled_from(["images", "word_counts"]), st.booleans())
def test_every_estimate_is_within_its_bound(seed, kind, of_ranks):
    rng = np.random.default_rng(seed)
    samples = getattr(kinds, kind)(rng, 1100, int(rng.integers(256, 330)))
    options = {"correlation": "spearman" if of_ranks else "pearson"}
    problem, _ = build_problem(samples, 0.3, options)
    variables = rng.permutation(1100)[:1020]
    rows, columns = (rng.permutation(1020)[: rng.integers(1, 150)] for _ in range(2))
    exact = np.corrcoef((stats.rankdata(samples, axis=0) if of_ranks else samples).T)
    if of_ranks:
        exact = 2 * np.sin(np.pi / 6 * exact)
    ways = rough.rough_correlations(problem.covariance, variables, np.inf)
    assert ways
    for way in ways:
        s, error = way.block(rows, columns)
        assert np.abs(s - exact[np.ix_(variables[rows], variables[columns])]).max() <= error < 0.1


@has_int8
def test_only_the_ways_that_fit_are_offered():
    problem, _ = build_problem(kinds.chain(np.random.default_rng(0), 1000, 300), 0.3, {})
    rooms = [2e5, 4e5, 1.4e6, 1.6e6]
    ways = [rough.rough_correlations(problem.covariance, np.arange(1000), room) for room in rooms]
    assert list(map(len, ways)) == [0, 1, 1, 2]


@has_int8
def test_a_look_by_integers_finds_the_edges_that_screening_dropped(monkeypatch):
    block, calls = rough._IntegerProducts.block, []
    monkeypatch.setattr(
        rough._IntegerProducts, "block", lambda *args: calls.append(1) or block(*args)
    )
    samples = kinds.images(np.random.default_rng(0), 1024, 260)
    result = maxdet.graphical_lasso(samples, 0.15, standardize=True, path="chordal")
    c = covariance(samples, True)
    assert calls and (np.abs(c[result.precision.nonzero()]) < 0.14).any()
    assert violation(result.precision, c, 0.15) <= result.kkt <= 1e-7
