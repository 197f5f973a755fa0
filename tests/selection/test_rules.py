"""Each rule's scores against dense algebra, and against R."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from oracles import covariance, public_data, random_samples, seeds, violation
from r_oracle import needs_r, run_r
from scipy import optimize, sparse, stats
from sklearn.covariance import graphical_lasso as their_lasso
from sklearn.model_selection import KFold

import maxdet
from maxdet.fitting.rough import RoughPath
from maxdet.selection.stars import draw_subsamples

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning:test_rules")
DATA = random_samples(0, 120, 8) * np.linspace(1, 2, 8) + 3
GRID = [0.4, 0.2, 0.1, 0.03]
TIGHT = {"rough_tol": 1e-9}
RARE = np.insert(random_samples(0, 50, 4, degree=3), 1, [2, 1, 3] + [0] * 47, axis=1)


def reference(c, alpha):
    return their_lasso(c, alpha, tol=1e-10, enet_tol=1e-13, max_iter=2000)[1]


def ebic(x, c, count, gamma):
    edges = np.count_nonzero(np.triu(x, 1))
    fit = (c * x).sum() - np.linalg.slogdet(x)[1]
    return count * fit + edges * (np.log(count) + 4 * gamma * np.log(len(c)))


@settings(max_examples=8)
@given(seeds, st.booleans(), st.booleans(), st.sampled_from([0, 0.5, 1]))
def test_ebic(seed, standardize, on_diagonal, gamma):
    data = random_samples(seed, 80, 6)
    options = {"standardize": standardize, "penalize_diagonal": on_diagonal, "gamma": gamma}
    found, c = (
        maxdet.select_alpha(data, "ebic", GRID, **options, **TIGHT),
        covariance(data, standardize),
    )
    ridges = [np.eye(6) * (alpha if on_diagonal else 0) for alpha in GRID]
    expected = [ebic(reference(c + r, a), c, 80, gamma) for a, r in zip(GRID, ridges, strict=True)]
    assert_allclose(found.table["ebic"], expected, atol=1e-4)
    assert expected[(k := GRID.index(found.alpha))] < min(expected) + 1e-4
    assert violation(found.result.precision, c + ridges[k], found.alpha) < 1e-7


def test_ebic_does_not_choose_an_alpha_for_an_edge_that_a_rough_fit_missed(monkeypatch):
    c, at = np.eye(4), RoughPath.at
    c[0, 1] = c[1, 0] = 0.6
    c[2, 3] = c[3, 2] = 0.2

    def missing_tiny_edges(path, alpha):
        rough = at(path, alpha)
        return replace(rough, edges=rough.edges.take(np.abs(rough.edges.values) > 1e-4))

    monkeypatch.setattr(RoughPath, "at", missing_tiny_edges)
    found = maxdet.select_alpha(c, "ebic", [0.5, 0.201, 0.19999], precomputed=True, n_samples=100)
    assert found.alpha == 0.201 and list(found.table["edges"]) == [1, 1, 2]


def test_ebic_of_a_covariance():
    given_ = maxdet.select_alpha(covariance(DATA), precomputed=True, n_samples=len(DATA))
    pd.testing.assert_frame_equal(given_.table, maxdet.select_alpha(DATA).table, atol=0.1)


def test_a_refit_is_scored_by_the_maximum_likelihood_on_its_edges():
    c, expected = covariance(DATA, True), []
    for alpha in GRID:
        rows, columns = np.nonzero(np.triu(reference(c, alpha)))

        def matrix(values, rows=rows, columns=columns):
            x = np.zeros((8, 8))
            x[rows, columns] = x[columns, rows] = values
            return x

        def gradient(values, rows=rows, columns=columns, matrix=matrix):
            return (np.linalg.inv(matrix(values)) - c)[rows, columns]

        x = matrix(optimize.fsolve(gradient, np.where(rows == columns, 1.0, 0.0)))
        assert np.linalg.eigvalsh(x)[0] > 0
        expected.append(ebic(x, c, 120, 0.5))
    found = maxdet.select_alpha(DATA, "ebic", GRID, refit=True, standardize=True, **TIGHT)
    assert_allclose(found.table["ebic"], expected, atol=1e-4)


@pytest.mark.parametrize("standardize", [False, True])
def test_cross_validation(standardize):
    folds, expected = list(KFold(3, shuffle=True, random_state=0).split(DATA)), np.zeros(4)
    for training, test in folds:
        scale = DATA[training].std(axis=0) if standardize else np.ones(8)
        for k, alpha in enumerate(GRID):
            sigma = np.linalg.inv(reference(covariance(DATA[training], standardize), alpha))
            model = stats.multivariate_normal(DATA[test].mean(0), sigma * np.outer(scale, scale))
            expected[k] += model.logpdf(DATA[test]).mean() / 3
    for given_ in (folds, KFold(3, shuffle=True, random_state=0)):
        found = maxdet.select_alpha(
            DATA, "cv", GRID, folds=given_, standardize=standardize, **TIGHT
        )
        assert_allclose(found.table["log_likelihood"], expected, atol=1e-6)
        assert found.alpha == GRID[expected.argmax()]


def test_the_default_folds_are_the_estimators():
    model = maxdet.GraphicalLassoCV(alphas=GRID).fit(DATA[:-2])
    table = maxdet.select_alpha(DATA[:-2], "cv", GRID).table
    assert_allclose(table["log_likelihood"], model.cv_results_["mean_test_score"][:-1])


@pytest.mark.filterwarnings("ignore:The chosen alpha")
@pytest.mark.parametrize("prior", [None, np.eye(5, k=1) + np.eye(5, k=2)])
def test_a_variable_that_is_constant_in_a_fold_sits_that_fold_out(prior):
    model = maxdet.GraphicalLassoCV(alphas=GRID, standardize=True, prior=prior).fit(RARE)
    assert model.result_.converged and model.precision_.shape == (5, 5)
    scores, others = model.cv_results_["split0_test_score"], [0, 2, 3, 4]
    model.set_params(prior=None if prior is None else prior[np.ix_(others, others)])
    assert_allclose(scores, model.fit(RARE[:, others]).cv_results_["split0_test_score"], rtol=1e-6)


@pytest.mark.parametrize("by", ["ebic", "cv", "stars"])
def test_sparse_samples_score_as_dense_ones(by):
    found, expected = (maxdet.select_alpha(x, by, GRID, 4) for x in (sparse.csr_array(RARE), RARE))
    pd.testing.assert_frame_equal(found.table, expected.table, rtol=1e-6)


def subsamples(count, total, size):
    rng = np.random.default_rng(1)
    return np.array([rng.choice(total, size, replace=False) for _ in range(count)])


@pytest.mark.parametrize("correlation", ["pearson", "spearman"])
def test_stars(correlation):
    drawn, expected = subsamples(6, 120, 60), []

    def matrix(part):
        if correlation == "pearson":
            return covariance(part, True)
        return 2 * np.sin(np.pi / 6 * stats.spearmanr(part).statistic)

    for alpha in GRID:
        often = np.mean([reference(matrix(DATA[rows]), alpha) != 0 for rows in drawn], axis=0)
        expected.append((4 * often * (1 - often))[np.triu_indices(8, 1)].mean())
    options = {"subsamples": drawn, "standardize": True, "correlation": correlation}
    threshold = (expected[1] + expected[2]) / 2
    found = maxdet.select_alpha(DATA, "stars", GRID, threshold=threshold, **options, **TIGHT)
    assert_allclose(found.table["instability"], expected)
    assert expected[0] < expected[1] < expected[2] and found.alpha == GRID[1]


def test_stars_does_not_take_a_dense_graph_for_a_stable_one():
    found = maxdet.select_alpha(DATA, "stars", [0.9, 0.15, 1e-5], 5, standardize=True)
    assert found.table["instability"].iloc[-1] < 0.1 and found.alpha == 0.9


@pytest.mark.slow
@needs_r
def test_stars_against_pulsar_and_huge_on_their_subsamples():
    data, grid = random_samples(3, 300, 25), np.geomspace(0.5, 0.08, 8)
    code = """
    rownames(x) <- seq_len(nrow(x)); drawn <- NULL
    path <- function(data, lambda) {
      drawn <<- rbind(drawn, as.integer(rownames(data)))
      huge::huge(data, lambda, method = "glasso", verbose = FALSE)
    }
    found <- pulsar::pulsar(x, path, list(lambda = c(grid)), rep.num = 10, seed = 1, refit = FALSE)
    instability <- found$stars$summary; chosen <- found$stars$opt.index
    """
    drawn, instability, chosen = run_r(code, ["drawn", "instability", "chosen"], x=data, grid=grid)
    options = {"standardize": True, "penalize_diagonal": True, "rough_tol": 1e-7}
    found = maxdet.select_alpha(data, "stars", grid, subsamples=drawn.astype(int) - 1, **options)
    assert drawn.shape == (10, len(draw_subsamples(300, 2, 0)[0].rows))
    # R's looser tolerance may move an edge in one subsample, which is worth 0.0012 at most.
    assert_allclose(found.table["instability"], instability.ravel(), atol=2.5e-3)
    assert found.alpha == grid[int(chosen.item()) - 1] and grid[-1] < found.alpha < grid[0]


def qgraphs_grid(c):
    largest = np.abs(c - np.eye(len(c))).max()
    return np.geomspace(largest, largest / 100, 100)


@pytest.mark.slow
@needs_r
def test_ebic_against_qgraph():
    c = covariance(data := random_samples(5, 400, 15), True)
    code = """
    found <- qgraph::EBICglasso(s, 400, returnAllResults = TRUE, verbose = FALSE)
    grid <- rev(found$lambda); ebic <- rev(found$ebic); network <- found$optnet
    """
    grid, scores, network = run_r(code, ["grid", "ebic", "network"], s=c)
    found = maxdet.select_alpha(data, "ebic", qgraphs_grid(c), standardize=True)
    assert_allclose(found.table["alpha"], grid.ravel())
    assert found.alpha == pytest.approx(grid[scores.argmin(), 0])
    assert np.median(np.abs(found.table["ebic"] - scores.ravel())) < 0.05
    x = found.result.precision.toarray()
    assert_allclose(np.eye(15) - x / np.sqrt(np.outer(*[x.diagonal()] * 2)), network, atol=1e-4)


@pytest.mark.parametrize(
    ("correlation", "alpha", "edges", "partial"),
    [("pearson", 0.0377295, 155, 0.5185), ("polychoric", 0.0281116, 181, 0.5703)],
)
def test_qgraphs_choices_for_the_questionnaire(shared, correlation, alpha, edges, partial):
    items = public_data(shared, "bfi").loc[:, "A1":"O5"]
    grid = qgraphs_grid(np.asarray(maxdet.correlation_matrix(items, correlation, "pairwise")))
    options = {"correlation": correlation, "missing": "pairwise", "standardize": True}
    found = maxdet.select_alpha(items, "ebic", grid, **options)
    assert found.alpha == pytest.approx(alpha, rel=1e-4) and found.result.n_edges == edges
    strongest = found.result.edges().set_index(["source", "target"])["partial_correlation"]
    assert strongest["N1", "N2"] == pytest.approx(partial, abs=1e-4)
