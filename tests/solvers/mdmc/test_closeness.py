"""The warning that the paper's method is far from the graphical lasso, against the exact solver."""

import warnings

import numpy as np
import pytest
from oracles import covariance, objective, public_data

import maxdet
from maxdet.bench.problems.graphs import graph_of
from maxdet.bench.problems.instances import true_precision
from maxdet.bench.problems.sampling import draw


def judged(samples, alpha, **options):
    """Whether the fit warns, and the share of the optimum's gain over no edges that it forgoes."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        paper = maxdet.graphical_lasso(samples, alpha, method="mdmc", **options)
    best = maxdet.graphical_lasso(samples, alpha, **options)
    c = covariance(samples, options.get("standardize", False))
    empty, ours, optimum = (
        objective(x, c, alpha) for x in (np.diag(1 / c.diagonal()), paper.precision, best.precision)
    )
    warned = any("not close" in str(warning.message) for warning in caught)
    return warned, (ours - optimum) / (empty - optimum)


def with_a_factor(strength, seed=0):
    noise = np.random.default_rng(seed).standard_normal((400, 41))
    return noise[:, 1:] + 0.5 * noise[:, :-1] + strength * noise[:, :1] * np.linspace(0, 1, 40)


@pytest.mark.parametrize("seed", range(3))
def test_it_warns_when_much_is_lost_and_not_when_little_is(seed):
    outcomes = [
        judged(with_a_factor(strength, seed), alpha, standardize=True)
        for strength in (0, 0.5, 1, 2)
        for alpha in (0.2, 0.35)
    ]
    assert {warned for warned, lost in outcomes if lost > 0.3} == {True}
    assert {warned for warned, lost in outcomes if lost < 0.1} == {False}


@pytest.mark.parametrize("generator", ["grid", "delaunay", "scale_free"])
@pytest.mark.parametrize("has_prior", [False, True])
def test_it_is_silent_on_case_study_2(generator, has_prior):
    graph = graph_of({"kind": "generated", "generator": generator, "n": 225, "seed": 0}, {})
    truth = true_precision(graph, 0.3, np.random.default_rng(0))
    samples, prior = np.vstack(list(draw(truth, 5000, 0))), graph if has_prior else None
    alpha = maxdet.threshold(samples, n_edges=(truth.nnz - 225) // 2, prior=prior).alpha
    warned, lost = judged(samples, alpha, prior=prior)
    assert not warned and lost < 0.1


def test_units_and_isolated_variables_do_not_hide_it():
    samples = with_a_factor(2)
    samples /= samples.std(axis=0)
    padded = np.hstack([samples, np.random.default_rng(1).standard_normal((400, 400))])
    assert judged(1000 * padded, 0.3 * 1000**2)[0]


def test_no_edges_and_no_penalty_are_exact():
    with warnings.catch_warnings(action="error"):
        for alpha in (0.0, 1.0):
            maxdet.graphical_lasso(with_a_factor(2), alpha, method="mdmc", standardize=True)


def test_the_stocks(shared):
    returns = np.diff(np.log(public_data(shared, "stock_prices").to_numpy()), axis=0)
    with pytest.warns(UserWarning) as caught:
        maxdet.graphical_lasso(returns, 0.5, method="mdmc", standardize=True)
    assert any("not close" in str(warning.message) for warning in caught)
