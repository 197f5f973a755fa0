"""The methods and the scorer, against dense algebra."""

import ctypes
import re
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings, strategies
from oracles import (
    ROOT,
    covariance,
    cycle,
    dense,
    objective,
    random_graph,
    random_samples,
    violation,
)
from scipy import sparse, stats

import maxdet
from maxdet.bench.methods import dense_newton, edge_tests, ee_gm, load_method, quic, quic_components
from maxdet.bench.problems.instances import banded_matrix
from maxdet.bench.running.quic_build import FOLDER_VARIABLE
from maxdet.bench.running.r_script import find_r, r_versions
from maxdet.bench.running.scoring import score
from maxdet.bench.task import Task

SAMPLES = random_samples(0, 200, 30)
PRIOR = sparse.csr_array(random_graph(np.random.default_rng(0), 30, 15))
TASKS = {
    "GL": Task("GL", 1e-9, SAMPLES, alpha=0.1),
    "RGL": Task("RGL", 1e-9, SAMPLES, alpha=0.1, prior=PRIOR),
    "MDMC": Task("MDMC", 1e-9, matrix=sparse.csr_array(cycle(12, 0.4))),
}
PEERS = ("quic", "quic_components", "sklearn", "gglasso", "glasso", "glassofast")
PEERS += ("chompack", "dense_newton")


def prepared(name, monkeypatch):
    monkeypatch.setenv(FOLDER_VARIABLE, str(next(ROOT.glob(".cache/quic-*"), "")))
    method = load_method(name, None)
    try:
        method.prepare()
    except ImportError as error:
        pytest.skip(str(error))
    return method


@pytest.mark.parametrize("name", PEERS)
def test_each_peer_finds_our_optimum(monkeypatch, name):
    method = prepared(name, monkeypatch)
    for task in map(TASKS.get, method.PROBLEMS):
        ours = load_method("mdmc" if task.problem == "MDMC" else "exact", None).solve(task)
        theirs = method.solve(task)
        theirs = dense(getattr(theirs, "precision", theirs))
        np.testing.assert_allclose(ours.precision.toarray(), theirs, atol=1e-5)


@pytest.mark.parametrize("method", [ee_gm, edge_tests])
def test_the_other_estimators_can_be_prepared(monkeypatch, method):
    monkeypatch.setattr(maxdet, "warm_up", lambda: None)
    assert method.prepare() is None


@settings(max_examples=15)
@given(strategies.integers(0, 999), strategies.integers(2, 150), strategies.floats(0.15, 0.9))
def test_ee_gm_is_its_dense_formula(seed, n, alpha):
    def shrunk(matrix, by):
        return np.sign(matrix) * np.maximum(np.abs(matrix) - by * (1 - np.eye(n)), 0)

    samples = np.random.default_rng(seed).standard_normal((100, n + 1))
    samples = samples[:, 1:] + 0.6 * samples[:, :-1]
    kept = shrunk(covariance(samples, True), alpha)
    inverse = np.linalg.inv(kept + alpha * np.eye(n))
    magnitudes = [*sorted(np.abs(inverse[np.triu_indices(n, 1)]), reverse=True), 0.0]
    expected = shrunk(inverse, magnitudes[np.count_nonzero(np.triu(kept, 1))])
    found = ee_gm.solve(Task("GL", 0.0, samples, alpha=alpha, standardize=True)).precision
    np.testing.assert_allclose(found.toarray(), expected, atol=1e-12)


def test_dense_newtons_hessian_is_the_derivative_of_the_gradient(monkeypatch):
    prepared("dense_newton", monkeypatch)
    rng = np.random.default_rng(0)
    band = banded_matrix({"n": 25, "bandwidth": 4, "drop": 0.3, "offdiag_scale": 0.4}, rng)
    problem = dense_newton.DenseProblem(band)
    y, step = rng.uniform(-0.1, 0.1, len(problem.fill)), 1e-5
    differences = [
        problem.evaluate(y + move).gradient() - problem.evaluate(y - move).gradient()
        for move in step * np.eye(len(y))
    ]
    np.testing.assert_allclose(problem.hessian(y), np.array(differences) / (2 * step), atol=1e-9)
    details = dense_newton.solve(Task("MDMC", 1e-9, matrix=band)).details
    assert details["m_solved"] == len(y) > 10 and details["cg_steps"] <= details["newton_steps"] + 1


@pytest.mark.parametrize("problem", ["GL", "RGL"])
def test_the_edge_tests_method_is_the_t_test_and_its_refit(problem):
    task, c = TASKS[problem], covariance(SAMPLES)
    tested = np.triu(np.ones_like(c) if task.prior is None else task.prior.toarray(), 1) != 0
    inverse = np.linalg.inv(c)
    partial = (inverse / np.sqrt(np.outer(*[inverse.diagonal()] * 2)))[tested]
    freedom = len(SAMPLES) - len(c)
    p_values = 2 * stats.t.sf(np.abs(partial) * np.sqrt(freedom / (1 - partial**2)), freedom)
    x = edge_tests.solve(task).precision.toarray()
    assert list(x[tested] != 0) == list(stats.false_discovery_control(p_values) <= 0.05)
    assert np.count_nonzero(np.triu(x, 1)) == np.count_nonzero(x[tested]) > 0
    np.testing.assert_allclose(np.linalg.inv(x)[x != 0], c[x != 0], atol=1e-7)


def test_the_versions_of_r_are_kept_for_the_record(monkeypatch):
    prepared("glasso", monkeypatch)
    assert re.fullmatch(r"1\.[\d.-]+ in R \d\.\d+\.\d+", r_versions()["glasso"])
    with pytest.raises(ImportError, match="package nothing"):
        find_r("nothing")
    assert "nothing" not in r_versions()


@pytest.mark.parametrize("problem", ["GL", "RGL"])
def test_the_scorer(problem):
    task, c = replace(TASKS[problem], standardize=True), covariance(SAMPLES, True)
    x, truth = (maxdet.graphical_lasso(SAMPLES, a, prior=task.prior).precision for a in (0.05, 0.1))
    scores = score(task, x, truth, True)
    assert scores["objective"] == pytest.approx(objective(x, c, 0.1))
    assert scores["residual"] == pytest.approx(violation(x, c, 0.1, task.prior))
    found, true = (m.toarray()[np.triu_indices(30, 1)] != 0 for m in (x, truth))
    assert (scores["tpr"], scores["fpr"]) == pytest.approx(
        (found[true].mean(), found[~true].mean())
    )
    assert score(task, x - 9 * sparse.eye_array(30), None, True)["definite"] is False


def test_a_peer_can_free_the_memory_of_its_component():
    task, held = Task("GL", 1e-9, random_samples(0, 50, 400), alpha=1e-3), []

    def solve(covariance, penalty):
        del covariance, penalty
        held.append(tracemalloc.get_traced_memory()[0])
        return np.eye(task.n)

    tracemalloc.start()
    try:
        assert task.by_component(solve).nnz == task.n
    finally:
        tracemalloc.stop()
    assert max(held) < 8 * task.n**2 / 2


def test_quic_on_components_is_judged_by_the_largest(monkeypatch):
    prepared("quic", monkeypatch)
    limit = 0.5 * quic.memory(30)
    assert quic_components.memory(30) < limit
    in_pieces = replace(TASKS["GL"], alpha=0.45, standardize=True, memory_limit=limit)
    assert quic_components.solve(in_pieces).nnz > 30
    with pytest.raises(MemoryError, match="A component of 30 variables"):
        quic_components.solve(replace(in_pieces, alpha=0.01))


def test_quics_tolerance_acts_on_a_lasso_and_not_on_a_completion(monkeypatch):
    prepared("quic", monkeypatch)

    def steps(problem, tol):
        ctypes.CDLL(None).srand(1)  # QUIC shuffles its coordinates with C's rand()
        return quic.solve(replace(TASKS[problem], tol=tol)).details["newton_steps"]

    assert steps("MDMC", 1e-1) == steps("MDMC", 1e-9)
    assert steps("GL", 1e-1) < steps("GL", 1e-9)


def test_huge_solves_the_same_problem_to_its_fixed_accuracy():
    method, task = load_method("huge", None), replace(TASKS["GL"], standardize=True)
    try:
        method.prepare()
    except ImportError as error:
        pytest.skip(str(error))
    # From an alpha of 0.5 on, a variable with one neighbour is at risk of losing it.
    chain = np.cumsum(np.random.default_rng(0).standard_normal((200, 4)), axis=1)
    for case in (task, replace(task, samples=chain, alpha=0.65)):
        ours = load_method("exact", None).solve(case).precision
        assert abs(ours - method.solve(case).precision).max() < 1e-3 and ours.nnz > case.n
