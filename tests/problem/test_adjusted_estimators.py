"""Estimators adjust new samples with what their fit learnt, also under scikit-learn's searches."""

import pickle

import numpy as np
import pandas as pd
import pytest
import sklearn
from numpy.testing import assert_allclose
from scipy import sparse, stats
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV, KFold, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer
from test_adjustments import COUNTS, COVARIATES, adjusted, clr, design_of

import maxdet

OPTIONS = {"transform": "clr", "n_factors": 1, "standardize": True}
TRAINING, TEST = np.arange(45), np.arange(45, 60)
FOLDS = KFold(3, shuffle=True, random_state=0)


def dense_model(training, test, alpha=0.2):
    """The adjusted test rows, and the normal distribution that the training rows give them."""
    residuals = adjusted(clr(COUNTS), design_of(COVARIATES), 1, training)
    fitted = maxdet.graphical_lasso(residuals[training], alpha, standardize=True)
    scale = residuals[training].std(axis=0)
    return residuals[test], stats.multivariate_normal(
        cov=fitted.covariance * np.outer(scale, scale)
    )


def dense_score(training, test, alpha=0.2):
    residuals, normal = dense_model(training, test, alpha)
    return normal.logpdf(residuals).mean()


@pytest.mark.parametrize("layout", [np.asarray, sparse.csr_array])
def test_new_samples_are_adjusted_as_the_fitted_ones_were(layout):
    model = maxdet.GraphicalLasso(0.2, covariates=COVARIATES[:45], **OPTIONS)
    model = pickle.loads(pickle.dumps(clone(model).fit(layout(COUNTS[TRAINING]))))
    new = {"covariates": COVARIATES[45:][["batch", "age"]]}
    residuals, normal = dense_model(TRAINING, TEST)
    distances = np.sum(residuals * np.linalg.solve(normal.cov, residuals.T).T, axis=1)
    assert_allclose(model.mahalanobis(layout(COUNTS[TEST]), **new), distances, rtol=1e-5)
    assert_allclose(model.score(layout(COUNTS[TEST]), **new), dense_score(TRAINING, TEST), 1e-5)


def test_a_search_splits_the_covariates_that_are_requested():
    with sklearn.config_context(enable_metadata_routing=True):
        model = maxdet.GraphicalLasso(**OPTIONS)
        model.set_fit_request(covariates=True).set_score_request(covariates=True)
        search = GridSearchCV(model, {"alpha": [0.2, 0.5]}, cv=FOLDS, error_score="raise")
        search.fit(COUNTS, covariates=COVARIATES)
    expected = [[dense_score(*fold, a) for fold in FOLDS.split(COUNTS)] for a in (0.2, 0.5)]
    assert_allclose(search.cv_results_["mean_test_score"], np.mean(expected, axis=1), 1e-5)
    assert search.best_estimator_.result_.covariates == ["age", "batch"]


def test_named_samples_find_their_own_covariates_in_every_fold():
    labels = [f"s{k}" for k in range(60)]
    model = maxdet.GraphicalLasso(0.2, covariates=COVARIATES.set_axis(labels), **OPTIONS)
    scores = cross_val_score(model, pd.DataFrame(COUNTS, labels), cv=FOLDS, error_score="raise")
    assert_allclose(scores, [dense_score(*fold) for fold in FOLDS.split(COUNTS)], 1e-5)


def test_the_transform_is_not_taken_for_a_method():
    pipeline = make_pipeline(FunctionTransformer(), maxdet.GraphicalLasso(0.2, transform="clr"))
    expected = maxdet.GraphicalLasso(0.2).fit(clr(COUNTS)).score(clr(COUNTS))
    assert pipeline.fit(COUNTS).score(COUNTS) == pytest.approx(expected)
    assert "clr" in sklearn.utils.estimator_html_repr(pipeline)
    assert not hasattr(maxdet.GraphicalLasso(), "transform")


def test_a_selecting_estimator_takes_covariates_in_its_fit():
    model = maxdet.GraphicalLassoSelect(alphas=[0.2], **OPTIONS)
    model.fit(COUNTS[TRAINING], covariates=COVARIATES[:45])
    score = model.score(COUNTS[TEST], covariates=COVARIATES[45:])
    assert score == pytest.approx(dense_score(TRAINING, TEST), 1e-5)


def test_a_new_sample_that_misses_a_value_or_a_covariate_is_not_scored():
    model = maxdet.GraphicalLasso(0.2, missing="drop", **OPTIONS)
    model.fit(COUNTS[TRAINING], covariates=COVARIATES[:45])
    counts = COUNTS[TEST]
    counts[0, 3] = np.nan
    covariates = COVARIATES[45:].copy()
    covariates.loc[46, "batch"] = None
    distances = model.mahalanobis(counts, covariates=covariates)
    assert np.flatnonzero(np.isnan(distances)).tolist() == [0, 1]
    score = model.score(counts, covariates=covariates)
    assert score == pytest.approx(dense_score(TRAINING, TEST[2:]), 1e-5)


def test_covariates_that_do_not_suit_the_fit_are_refused():
    model = maxdet.GraphicalLasso(0.2, covariates=COVARIATES, standardize=True).fit(COUNTS)
    with pytest.raises(maxdet.InputError, match="new samples need theirs"):
        model.score(pd.DataFrame(COUNTS))
    with pytest.raises(maxdet.InputError, match=r"the fit had \['age', 'batch'\]"):
        model.score(COUNTS, covariates=COVARIATES[["age"]])
    with pytest.raises(maxdet.InputError, match="not to both"):
        model.fit(COUNTS, covariates=COVARIATES)
    with pytest.raises(maxdet.InputError, match="fitted without covariates"):
        model.set_params(covariates=None).fit(COUNTS).score(COUNTS, covariates=COVARIATES)
