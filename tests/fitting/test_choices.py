"""Fits with other correlations, gaps, a penalised diagonal and a start, against dense algebra."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from oracles import ROOT, covariance, objective, random_samples, soft_threshold, violation
from scipy import stats

import maxdet
from maxdet.cli.main import main

TABLE = pd.DataFrame(random_samples(0, 80, 12)).add_prefix("v")


def spearman(samples):
    return 2 * np.sin(np.pi / 6 * stats.spearmanr(samples).statistic)


def chain(count, n):
    noise = np.random.default_rng(0).standard_normal((count, n))
    return np.exp(noise + 0.8 * np.roll(noise, 1, axis=1))


@pytest.mark.parametrize("kernel", ["int8", "float32"])
def test_screening_ranks_keeps_the_pairs_of_the_mapped_matrix(kernel):
    samples = chain(300, 200)
    c, weights = spearman(samples), np.add.outer(*[np.linspace(0.05, 0.3, 200)] * 2)
    for choice in ({"alpha": 0.45}, {"alpha": weights}, {"n_edges": 150}):
        kept = maxdet.threshold(samples, **choice, correlation="spearman", kernel=kernel)
        assert_allclose(kept.matrix.toarray(), soft_threshold(c, kept.alpha), atol=1e-12)
        assert kept.n_edges == choice.get("n_edges", kept.n_edges) > 50


@pytest.mark.slow
@pytest.mark.parametrize("path", ["dense", "chordal", "push"])
def test_every_inversion_sees_the_mapped_matrix_and_the_ridge(path):
    samples, choices = chain(100, 1100), {"correlation": "spearman", "penalize_diagonal": True}
    c = spearman(samples) + 0.3 * np.eye(1100)
    result = maxdet.graphical_lasso(samples, 0.3, path=path, **choices)
    assert result.paths[path] > 1024 and violation(result.precision, c, 0.3) <= result.kkt <= 1e-7
    assert result.objective == pytest.approx(objective(result.precision, c, 0.3))
    assert maxdet.optimality_residual(result.precision, samples, 0.3, **choices) < 1e-6
    assert maxdet.optimality_residual(result.precision, samples, 0.3, correlation="spearman") > 0.1


def test_a_penalised_diagonal_along_a_path_by_count_and_by_weights():
    c, weights = covariance(TABLE.to_numpy()), np.add.outer(*[np.linspace(0.01, 0.05, 12)] * 2)
    results = maxdet.graphical_lasso_path(TABLE, 4, penalize_diagonal=True).results
    results.append(maxdet.graphical_lasso(TABLE, n_edges=9, penalize_diagonal=True))
    results.append(maxdet.graphical_lasso(c, weights, precomputed=True, penalize_diagonal=True))
    for result in results:
        ridged = c + np.eye(12) * result.alpha
        assert violation(result.precision, ridged, result.alpha) < 1e-7
        size = result.n_edges * (np.log(80) + 2 * np.log(12))
        assert result.ebic(0.5, 80) == pytest.approx(80 * objective(result.precision, c, 0) + size)
    kept = maxdet.threshold(TABLE, 0.1, penalize_diagonal=True).matrix
    assert_allclose(kept.diagonal(), c.diagonal() + 0.1)


def test_an_indefinite_correlation_is_solved_or_refused_but_not_repaired():
    x, gap = np.random.default_rng(0).standard_normal(20), np.full(20, np.nan)
    table = np.block([[x, x, gap], [x, gap, x], [gap, x, -x]]).T
    choices = {"missing": "pairwise", "standardize": True}
    c = maxdet.correlation_matrix(table, missing="pairwise")
    assert np.linalg.eigvalsh(c)[0] == pytest.approx(-1)
    assert violation(maxdet.graphical_lasso(table, 0.55, **choices).precision, c, 0.55) < 1e-7
    for alpha in (0.45, 0):
        with pytest.raises(maxdet.InfeasibleError, match="Raise alpha"):
            maxdet.graphical_lasso(table, alpha, **choices)


def test_a_start_saves_steps_and_leaves_the_optimum():
    best = maxdet.graphical_lasso(TABLE, 0.02)
    reordered = maxdet.graphical_lasso(TABLE.iloc[:, ::-1], 0.02, tol=1e-10)
    assert maxdet.graphical_lasso(TABLE, 0.02, start=reordered, max_iter=0).converged
    with pytest.warns(maxdet.ConvergenceWarning):
        maxdet.graphical_lasso(TABLE, 0.02, max_iter=0)
    indefinite = 1.9 * np.eye(12) - 0.9
    scaled = maxdet.graphical_lasso(TABLE, 0.3, standardize=True)
    for start in (scaled, indefinite, 1e6 * np.eye(12), 1e-6 * best.precision):
        for path in ("dense", "chordal"):
            result = maxdet.graphical_lasso(TABLE, 0.02, start=start, path=path)
            assert result.objective == pytest.approx(best.objective, abs=1e-9)
    prior = np.eye(12, k=1) + np.eye(12, k=-1)
    result = maxdet.graphical_lasso(TABLE, 0.02, prior=prior, start=best)
    assert violation(result.precision, covariance(TABLE.to_numpy()), 0.02, prior) < 1e-7


@pytest.mark.parametrize(
    ("choices", "message"),
    [
        ({"start": np.eye(5)}, "shape"),
        ({"start": -np.eye(12)}, "positive definite"),
        ({"start": np.eye(12), "method": "mdmc"}, "exact"),
        ({"correlation": "kendall"}, "one of 'pearson'"),
        ({"missing": None}, "one of 'error'"),
        ({"correlation": "spearman", "assume_centered": True}, "cannot be combined"),
        ({"correlation": "spearman", "precomputed": True}, "apply to samples"),
    ],
)
def test_bad_choices(choices, message):
    with pytest.raises(maxdet.InputError, match=message):
        maxdet.graphical_lasso(TABLE, 0.1, **choices)


def test_a_result_records_its_choices(tmp_path):
    def recorded(result):
        return result.correlation, result.missing, result.penalize_diagonal, result.n_samples

    choices = {"correlation": "normal_scores", "missing": "drop", "penalize_diagonal": True}
    result = maxdet.graphical_lasso(TABLE.mask(np.eye(80, 12) > 0), 0.1, **choices)
    result.save(tmp_path / "fit.npz")
    load = maxdet.GraphicalLassoResult.load
    for copy in (load(tmp_path / "fit.npz"), pickle.loads(pickle.dumps(result))):
        assert recorded(copy) == (*choices.values(), 68) and copy.standardized
    old = load(ROOT / "tests/released/v1/two-variables.npz")
    assert recorded(old)[:3] == ("pearson", "error", False)


def test_the_estimator():
    gappy = TABLE.mask(np.eye(80, 12) > 0)
    choices = {"correlation": "spearman", "missing": "pairwise", "penalize_diagonal": True}
    model = maxdet.GraphicalLasso(0.1, **choices).fit(gappy)
    c = 2 * np.sin(np.pi / 6 * gappy.corr("spearman").to_numpy()) + 0.1 * np.eye(12)
    assert violation(model.precision_, c, 0.1) < 1e-7
    assert_allclose([model.location_, model.scale_], [gappy.mean(), gappy.std(ddof=0)])
    assert model.score(gappy) == pytest.approx(model.score(gappy.dropna()))
    chosen = maxdet.GraphicalLassoCV(alphas=[0.9, 0.1, 0.01], cv=3, **choices).fit(gappy)
    assert (
        violation(chosen.precision_, c + (chosen.alpha_ - 0.1) * np.eye(12), chosen.alpha_) < 1e-7
    )
    assert_allclose(chosen.location_, model.location_)


def test_the_command_line(here, capsys):
    gappy = TABLE.mask(np.eye(80, 12) > 0)
    gappy.assign(blank=np.nan).to_csv("gappy.csv")
    line = "fit gappy.csv --alpha 0.1 --correlation spearman --penalize-diagonal --out fit.npz"
    assert main(line.split()) == 2 and "--missing pairwise" in capsys.readouterr().err
    line += " --missing pairwise"
    assert main(line.split()) == 2 and "'blank' of" in capsys.readouterr().err
    line += " --drop-constant"
    assert main(line.split()) == main(f"{line} --start fit.npz --max-iter 0".split()) == 0
    choices = {"correlation": "spearman", "missing": "pairwise", "penalize_diagonal": True}
    expected = maxdet.graphical_lasso(gappy, 0.1, **choices)
    assert maxdet.GraphicalLassoResult.load("fit.npz").objective == pytest.approx(
        expected.objective
    )
    assert main(f"{line} --assume-centered".split()) == 2
    assert "--assume-centered cannot be combined with --missing" in capsys.readouterr().err
