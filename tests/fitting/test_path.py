import numpy as np
import pytest
from oracles import covariance, objective, random_graph, random_samples, violation

import maxdet
from maxdet.fitting import fit


@pytest.mark.slow
@pytest.mark.parametrize(("n", "restricted"), [(30, False), (30, True), (1100, False)])
def test_every_point_is_optimal_after_one_screening(monkeypatch, n, restricted):
    data, passes, screen = random_samples(0, 1500, n), [], fit.screen
    prior = random_graph(np.random.default_rng(0), n, 10) if restricted else None
    monkeypatch.setattr(fit, "screen", lambda *a, **k: passes.append(1) or screen(*a, **k))
    path = maxdet.graphical_lasso_path(data, 4, min_ratio=0.08, prior=prior)
    assert len(passes) == 1 and path.statuses == ["ok"] * 4
    assert path.results[0].n_edges == 0 < path.results[1].n_edges
    for result in path.results:
        assert violation(result.precision, covariance(data), result.alpha, prior) <= result.kkt


def test_warm_starts_under_one_common_factor():
    data = random_samples(0, 300, 120) + np.random.default_rng(0).standard_normal((300, 1))
    path = maxdet.graphical_lasso_path(data, 8, standardize=True, max_iter=2)
    assert path.statuses == ["ok"] * 8


def test_solved_points_are_kept():
    c = np.array([[1, 0.9, 0.9], [0.9, 1, -0.9], [0.9, -0.9, 1]])
    with pytest.warns(maxdet.ConvergenceWarning, match="1 of 3 alphas"):
        path = maxdet.graphical_lasso_path(c, [0.01, 0.8, 0.5], precomputed=True)
    assert path.statuses == ["ok", "ok", "infeasible"] and list(path.alphas) == [0.8, 0.5, 0.01]
    with pytest.warns(maxdet.ConvergenceWarning, match="room for 100"):
        path = maxdet.graphical_lasso_path(random_samples(0, 99, 40), [0.3, 1e-3], max_pairs=100)
    assert path.statuses == ["ok", "too_large"]


def test_ebic_is_its_formula_and_selects_the_least():
    data = random_samples(0, 400, 25)
    path = maxdet.graphical_lasso_path(data, 10, min_ratio=0.01)
    expected = [
        400 * objective(r.precision, covariance(data), 0) + r.n_edges * np.log(400 * 25.0**2)
        for r in path.results
    ]
    np.testing.assert_allclose(path.ebic(), expected)
    assert path.select_ebic() is path.results[np.argmin(expected)]
    assert len(path.plot(max_edges=7).lines) == 7
    with pytest.warns(UserWarning, match="end of the grid: a larger"):
        maxdet.graphical_lasso_path(data, [0.002, 0.001]).select_ebic()
