import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from oracles import (
    covariance,
    cycle,
    objective,
    random_graph,
    random_precision,
    random_samples,
    seeds,
    soft_threshold,
    violation,
)
from scipy import sparse

import maxdet
from maxdet.bench.problems.instances import banded_matrix
from maxdet.runtime import memory


def check_completes(result, c):
    x = result.precision.toarray()
    assert result.converged and result.feas <= 1e-7 and 0 <= result.gap < 1e-10
    assert np.array_equal(x, x.T) and not x[c == 0].any() and result.precision.data.all()
    assert np.linalg.eigvalsh(x)[0] > 0
    assert_allclose(np.linalg.inv(x)[c != 0], c[c != 0], atol=1e-4 * np.abs(c).max())


def check_refuted(c):
    with pytest.raises(maxdet.InfeasibleError) as caught:
        maxdet.complete(c)
    if (clique := caught.value.clique) is not None:
        block = c[np.ix_(clique, clique)]
        assert block.all() and np.linalg.eigvalsh(block)[0] <= 1e-9
    else:
        ray = caught.value.ray.toarray()
        assert not ray[c == 0].any() and np.linalg.eigvalsh(ray)[0] >= -1e-15
        assert (ray * c).sum() <= 1e-6 * (ray.diagonal() * c.diagonal()).sum()


@given(seeds, st.integers(1, 60), st.floats(0, 6), st.sampled_from(["auto", "metis", "natural"]))
def test_recovers_a_precision_from_its_inverse_on_the_pattern(seed, n, degree, ordering):
    rng = np.random.default_rng(seed)
    x = random_precision(rng, random_graph(rng, n, degree), 0.1)
    c = np.linalg.inv(x) * (x != 0)
    result = maxdet.complete(sparse.csr_array((c + c.T) / 2), ordering=ordering)
    check_completes(result, c)
    assert_allclose(result.precision.toarray(), x, atol=1e-4)
    assert result.objective == pytest.approx(objective(x, c, 0))


@given(seeds)
def test_units_do_not_matter(seed):
    c, units = cycle(9, 0.4), 10.0 ** np.random.default_rng(seed).uniform(-6, 6, 9)
    scaled = maxdet.complete(c * np.outer(units, units)).precision.toarray()
    assert_allclose(
        scaled * np.outer(units, units), maxdet.complete(c).precision.toarray(), atol=1e-6
    )


def test_chordal_patterns_take_the_closed_form():
    chain = np.eye(7) + 0.9 * (np.eye(7, k=1) + np.eye(7, k=-1))
    for c in (np.diag([1.0, 2, 3]), chain, 0.5 + np.eye(5)):
        check_completes(result := maxdet.complete(c), c)
        assert result.history == [] and result.n_fill == 0


@pytest.mark.parametrize("value", [0.9, 0.999])
def test_an_infeasible_start_is_overcome(value):
    check_completes(maxdet.complete(cycle(12, value)), cycle(12, value))


def frustrated(n, value):
    """It has a completion exactly if the value is below cos(π / n)."""
    c = cycle(n, value)
    c[0, -1] = c[-1, 0] = -value
    return c


@pytest.mark.parametrize("n", [4, 5, 12, 30])
@pytest.mark.parametrize("beyond", [0.0, 1e-7, 1e-4, 4e-3])
def test_a_cycle_with_no_completion_is_refuted(n, beyond):
    check_refuted(frustrated(n, np.cos(np.pi / n) + beyond))


@pytest.mark.parametrize("n", [4, 12, 30])
def test_a_cycle_just_inside_the_boundary_is_completed(n):
    c = frustrated(n, np.cos(np.pi / n) - 1e-4)
    check_completes(maxdet.complete(c, tol=1e-10), c)


def test_the_papers_banded_matrix_has_no_completion_as_printed():
    shape = {"n": 300, "bandwidth": 50, "drop": 0.3, "offdiag_scale": 1}
    check_refuted(banded_matrix(shape, np.random.default_rng(0)).toarray())
    c = banded_matrix(shape | {"offdiag_scale": 0.05}, np.random.default_rng(0))
    check_completes(maxdet.complete(c), c.toarray())


def test_stopping_early_warns_and_leaves_a_definite_estimate():
    with pytest.warns(maxdet.ConvergenceWarning, match="max_iter=1"):
        result = maxdet.complete(cycle(12, 0.45), max_iter=1)
    assert not result.converged and np.linalg.eigvalsh(result.precision.toarray())[0] > 0


def test_fill_that_would_not_fit_is_refused(monkeypatch):
    monkeypatch.setattr(memory, "available_bytes", lambda: 1e8)
    edges = sparse.random_array((20_000, 20_000), density=2e-4, rng=0) / 100
    with pytest.raises(maxdet.TooLargeError, match=r"fill edges.*needs .* GB.*larger alpha"):
        maxdet.complete(edges + edges.T + sparse.eye_array(20_000), ordering="amd")


@pytest.mark.parametrize("restricted", [False, True])
def test_mdmc_completes_the_thresholded_covariance(restricted):
    samples = random_samples(0, 500, 50)
    prior = random_graph(np.random.default_rng(0), 50, 25) if restricted else None
    result = maxdet.graphical_lasso(samples, 0.05, prior=prior, method="mdmc")
    c = covariance(samples)
    check_completes(result, soft_threshold(c, 0.05) * (prior + np.eye(50) if restricted else 1))
    assert result.objective == pytest.approx(objective(result.precision, c, 0.05))
    assert 0 <= result.kkt - violation(result.precision, c, 0.05, prior) < 1e-6
