"""Log-ratios, covariates and factors in folds and resamples, against dense algebra."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from oracles import covariance, random_samples
from scipy import stats
from sklearn.covariance import graphical_lasso as their_lasso
from sklearn.model_selection import KFold

import maxdet

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
RNG = np.random.default_rng(0)
AGES = RNG.normal(size=(90, 2))
DATA = random_samples(0, 90, 8) + AGES @ RNG.normal(size=(2, 8)) + RNG.normal(size=(90, 1))
COUNTS = RNG.poisson(30 * np.exp(DATA / 2))
GRID = [0.3, 0.15]
TIGHT = {"standardize": True, "rough_tol": 1e-9}
ALL = {"transform": "clr", "covariates": AGES, "n_factors": 1}
each_adjustment = pytest.mark.parametrize(
    "options", [{name: value} for name, value in ALL.items()] + [ALL], ids="-".join
)


def adjusted(training, options):
    """Every row's residuals, under coefficients and factors from the training rows alone."""
    values = COUNTS.astype(float)
    if "transform" in options:
        values = np.log1p(values) - np.log1p(values).mean(axis=1, keepdims=True)
    design = np.column_stack([np.ones(90), options.get("covariates", np.empty((90, 0)))])
    values = values - design @ np.linalg.lstsq(design[training], values[training])[0]
    scale = values[training].std(axis=0)
    axes = np.linalg.svd(values[training] / scale)[2][: options.get("n_factors", 0)]
    return values - (values / scale) @ axes.T @ axes * scale


def precision(values, alpha):
    return their_lasso(covariance(values, True), alpha, tol=1e-10, enet_tol=1e-13, max_iter=2000)[1]


@each_adjustment
def test_held_out_rows_are_adjusted_by_the_training_rows(options):
    expected = np.zeros(len(GRID))
    for training, test in KFold(3).split(COUNTS):
        values = adjusted(training, options)
        scale = values[training].std(axis=0)
        for k, alpha in enumerate(GRID):
            sigma = np.linalg.inv(precision(values[training], alpha)) * np.outer(scale, scale)
            model = stats.multivariate_normal(values[test].mean(axis=0), sigma)
            expected[k] += model.logpdf(values[test]).mean() / 3
    found = maxdet.select_alpha(COUNTS, "cv", GRID, folds=3, **options, **TIGHT)
    assert_allclose(found.table["log_likelihood"], expected, atol=1e-6)
    model = maxdet.GraphicalLassoCV(alphas=GRID, cv=3, cv_tol=1e-9, standardize=True, **options)
    assert_allclose(model.fit(COUNTS).cv_results_["mean_test_score"][:-1], expected, atol=1e-6)
    whole = precision(adjusted(np.arange(90), options), model.alpha_)
    assert_allclose(model.precision_, whole, atol=1e-5)


@each_adjustment
def test_each_resample_is_adjusted_anew(options):
    drawn = np.random.default_rng(1).integers(90, size=(5, 90))
    fits = np.array([precision(adjusted(rows, options)[rows], 0.15) for rows in drawn])
    often = (fits != 0).mean(axis=0)
    stars = maxdet.select_alpha(COUNTS, "stars", [0.15], subsamples=drawn, **options, **TIGHT)
    instability = (4 * often * (1 - often))[np.triu_indices(8, 1)].mean()
    assert stars.table["instability"].item() == pytest.approx(instability)
    table = maxdet.bootstrap_edges(COUNTS, 0.15, resamples=drawn, level=0.5, **options, **TIGHT)
    i, j = table["source"], table["target"]
    partial = -fits[:, i, j] / np.sqrt(fits[:, i, i] * fits[:, j, j])
    assert_allclose(table[["lower", "upper"]].T, np.quantile(partial, [0.25, 0.75], 0), atol=1e-6)


def test_ebic_loses_a_sample_to_each_regressor():
    options = ALL | {"covariates": pd.DataFrame({"age": AGES[:, 0], "site": list("abc") * 30})}
    design = np.column_stack([AGES[:, 0], np.arange(90) % 3 == 1, np.arange(90) % 3 == 2])
    values, count = adjusted(np.arange(90), ALL | {"covariates": design}), 90 - 3 - 1
    expected = []
    for alpha in GRID:
        x = precision(values, alpha)
        loss = (covariance(values, True) * x).sum() - np.linalg.slogdet(x)[1]
        expected.append(count * loss + np.count_nonzero(np.triu(x, 1)) * np.log(count * 8**2))
    found = maxdet.select_alpha(COUNTS, "ebic", GRID, **options, **TIGHT)
    assert_allclose(found.table["ebic"], expected, atol=1e-4)
    assert found.result.ebic() == pytest.approx(min(expected), abs=1e-4)


def test_the_estimator_takes_covariates_with_its_samples():
    own = maxdet.GraphicalLassoCV(covariates=AGES).fit(DATA)
    given = maxdet.GraphicalLassoCV().fit(DATA, covariates=AGES)
    assert given.result_.n_regressors == 2 and np.array_equal(given.precision_, own.precision_)


def test_a_category_that_a_fold_has_never_seen():
    sites = np.repeat(list("abc"), 30)
    found = maxdet.select_alpha(DATA, "cv", GRID, folds=3, covariates=sites, standardize=True)
    assert np.isfinite(found.table["log_likelihood"]).all()


@pytest.mark.parametrize("by", ["ebic", "cv"])
@pytest.mark.parametrize("options", [{"transform": "clr"}, {"n_factors": 1}], ids="-".join)
def test_a_likelihood_that_rewards_the_adjustment_itself_is_pointed_out(by, options):
    counts = np.random.default_rng(0).poisson(100, (1000, 8))  # independent
    found = maxdet.select_alpha(counts, by, 5, standardize=True, **options)
    notes = " ".join(found.notes)
    assert "linearly dependent" in notes and "samples support" not in notes
