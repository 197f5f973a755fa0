import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from oracles import covariance, public_data, random_samples, violation
from scipy import sparse, stats
from sklearn import config_context, exceptions
from sklearn import covariance as theirs
from sklearn.model_selection import GridSearchCV, GroupKFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import check_estimator

import maxdet
from maxdet import estimators
from maxdet.runtime import memory

TIGHT = {"tol": 1e-9, "enet_tol": 1e-12, "max_iter": 2000}
DATA, HELD_OUT = np.split(random_samples(0, 240, 15) + 1, [200])


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    "estimator",
    [
        maxdet.GraphicalLasso(),
        maxdet.GraphicalLassoCV(n_refinements=2),
        maxdet.GraphicalLassoSelect(alphas=[0.5, 0.1]),
    ],
)
def test_scikit_learns_checks(estimator):
    assert sum(check["status"] == "passed" for check in check_estimator(estimator)) > 30


@pytest.mark.parametrize("name", ["GraphicalLasso", "GraphicalLassoCV"])
def test_every_argument_of_scikit_learns_is_accepted(name):
    assert getattr(maxdet, name)(**getattr(theirs, name)().get_params()).fit(DATA).result_.converged


@pytest.mark.parametrize("settings", [{}, {"assume_centered": True}, {"covariance": "precomputed"}])
def test_agrees_with_scikit_learn(settings):
    given = covariance(DATA) if "covariance" in settings else DATA
    ours, other = (m.GraphicalLasso(0.05, **TIGHT, **settings).fit(given) for m in (maxdet, theirs))
    for name in ("precision_", "covariance_", "location_"):
        assert_allclose(getattr(ours, name), getattr(other, name), atol=1e-6)
    assert_allclose(ours.get_precision(), other.get_precision(), atol=1e-6)
    assert_allclose(ours.mahalanobis(HELD_OUT), other.mahalanobis(HELD_OUT), rtol=1e-6)
    assert ours.score(HELD_OUT) == pytest.approx(other.score(HELD_OUT))
    assert ours.error_norm(np.eye(15)) == pytest.approx(other.error_norm(np.eye(15)))


@pytest.mark.parametrize("alphas", [4, [0.2, 0.05, 0.02, 0.005]])
def test_cross_validation_agrees_with_scikit_learn(alphas):
    ours = maxdet.GraphicalLassoCV(alphas=alphas, cv_tol=1e-9, **TIGHT).fit(DATA)
    other = theirs.GraphicalLassoCV(alphas=alphas, **TIGHT).fit(DATA)
    assert ours.alpha_ == pytest.approx(other.alpha_)
    assert ours.cv_results_.keys() == other.cv_results_.keys()
    for key, values in other.cv_results_.items():
        assert_allclose(ours.cv_results_[key], values, atol=1e-5)


def test_solves_where_scikit_learn_raises(shared):
    data = StandardScaler().fit_transform(public_data(shared, "colon", "log").to_numpy()[:20, :100])
    with pytest.raises(FloatingPointError), pytest.warns():
        theirs.GraphicalLasso(0.005).fit(data)
    assert (
        violation(maxdet.GraphicalLasso(0.005).fit(data).precision_, covariance(data), 0.005) < 1e-7
    )


def test_in_a_pipeline_and_a_grid_search():
    pipeline = make_pipeline(StandardScaler(), maxdet.GraphicalLasso())
    search = GridSearchCV(pipeline, {"graphicallasso__alpha": [0.05, 0.9]}).fit(DATA)
    assert search.best_params_ == {"graphicallasso__alpha": 0.05}


def test_names_and_groups():
    table = pd.DataFrame(DATA).add_prefix("v")
    fitted = maxdet.GraphicalLassoCV(cv=GroupKFold(2), n_jobs=1).fit(
        table, groups=np.arange(200) % 4
    )
    assert list(fitted.feature_names_in_) == fitted.result_.names == list(table)
    assert (
        "split1_test_score" in fitted.cv_results_ and "split2_test_score" not in fitted.cv_results_
    )


def test_a_standardised_score_is_a_likelihood_in_the_datas_units():
    fitted = maxdet.GraphicalLasso(0.1, standardize=True).fit(DATA)
    sigma = fitted.covariance_ * np.outer(DATA.std(axis=0), DATA.std(axis=0))
    expected = stats.multivariate_normal(DATA.mean(axis=0), sigma).logpdf(HELD_OUT).mean()
    assert fitted.score(HELD_OUT) == pytest.approx(expected)


def test_large_estimates_stay_sparse(monkeypatch):
    data = np.random.default_rng(0).standard_normal((50, estimators.DENSE_UP_TO + 1))
    fitted = maxdet.GraphicalLasso(0.8).fit(data)
    assert sparse.issparse(fitted.precision_)
    assert sparse.issparse(maxdet.GraphicalLasso(sparse_output=True).fit(DATA).precision_)
    monkeypatch.setattr(memory, "available_bytes", lambda: 1e8)
    assert np.isfinite(fitted.score(data))
    with pytest.raises(maxdet.TooLargeError, match="dense covariance"):
        _ = fitted.covariance_
    with pytest.raises(maxdet.TooLargeError, match="sparse_output"):
        maxdet.GraphicalLasso(0.8, sparse_output=False).fit(data)


def test_a_choice_at_the_end_of_the_grid_warns():
    with pytest.warns(UserWarning, match="end of the grid: a smaller"):
        maxdet.GraphicalLassoCV(alphas=[0.3, 0.2]).fit(DATA)


def test_costs_are_scikit_learns_last():
    ours, other = (m.GraphicalLasso(0.05, **TIGHT).fit(DATA) for m in (maxdet, theirs))
    assert_allclose(ours.costs_, other.costs_[-1:], atol=1e-6)


@pytest.mark.parametrize("is_fitted", [True, False])
def test_assigned_attributes_count_as_in_scikit_learn(is_fitted):
    ours, other = maxdet.GraphicalLasso(0.05), theirs.GraphicalLasso(0.05)
    for model in (ours, other):
        if is_fitted:
            model.fit(DATA)
        model.covariance_, model.location_ = covariance(DATA), np.ones(15)
        model.precision_ = np.linalg.inv(model.covariance_)
    ours = pickle.loads(pickle.dumps(ours))
    assert ours.score(HELD_OUT) == pytest.approx(other.score(HELD_OUT))
    assert_allclose(ours.mahalanobis(HELD_OUT), other.mahalanobis(HELD_OUT))
    assert ours.error_norm(covariance(DATA)) == 0
    assert_allclose(ours.fit(DATA).covariance_ @ ours.precision_, np.eye(15), atol=1e-10)


@pytest.mark.parametrize("sparse_output", [True, False])
def test_a_precision_edited_in_place_is_the_one_scored(sparse_output):
    fitted = maxdet.GraphicalLasso(0.05, sparse_output=sparse_output).fit(DATA)
    model = stats.multivariate_normal(DATA.mean(axis=0), fitted.covariance_ / 2)
    fitted.precision_ *= 2
    assert fitted.score(HELD_OUT) == pytest.approx(model.logpdf(HELD_OUT).mean())


@config_context(enable_metadata_routing=True)
def test_groups_are_routed_through_a_pipeline():
    groups, splitter = np.arange(200) % 4, GroupKFold(2).set_split_request(groups="subject")
    search = maxdet.GraphicalLassoCV(alphas=[0.5, 0.05, 1e-4], cv=splitter)
    routed = make_pipeline(search).fit(DATA, subject=groups)[-1].cv_results_["split0_test_score"]
    with pytest.raises(TypeError, match="groups"):
        search.fit(DATA, groups=groups)
    search.set_params(cv=list(splitter.split(DATA, groups=groups))).fit(DATA)
    assert_allclose(routed, search.cv_results_["split0_test_score"])


@pytest.mark.parametrize("method", ["exact", "mdmc"])
@pytest.mark.parametrize("category", [maxdet.ConvergenceWarning, exceptions.ConvergenceWarning])
def test_a_filter_on_either_convergence_warning_applies(category, method):
    with warnings.catch_warnings(), pytest.raises(maxdet.ConvergenceWarning):
        warnings.simplefilter("ignore")
        warnings.simplefilter("error", category)
        maxdet.GraphicalLasso(0.05, max_iter=0, method=method).fit(DATA)


@pytest.mark.parametrize("kind", [maxdet.GraphicalLasso, maxdet.GraphicalLassoCV])
@pytest.mark.filterwarnings("ignore:The chosen alpha")
def test_sparse_samples_give_the_dense_ones_fit(kind):
    counts = np.maximum(DATA.round(), 0)
    ours, expected = kind().fit(stored := sparse.csr_matrix(counts)), kind().fit(counts)
    assert_allclose(ours.precision_, expected.precision_, atol=1e-6)
    assert ours.score(stored) == pytest.approx(expected.score(counts))


@pytest.mark.parametrize("by", ["ebic", "cv", "stars"])
def test_the_selecting_estimator_is_the_function(by):
    options = {"n_subsamples": 4, "seed": 3, "folds": 3, "gamma": 0.25, "standardize": True}
    model = pickle.loads(pickle.dumps(maxdet.GraphicalLassoSelect(by, **options).fit(DATA)))
    assert model.selection_.table.equals(maxdet.select_alpha(DATA, by, **options).table)
    plain = maxdet.GraphicalLasso(model.alpha_, standardize=True).fit(DATA)
    assert model.score(HELD_OUT) == pytest.approx(plain.score(HELD_OUT))


@pytest.mark.filterwarnings("ignore:The chosen alpha")
def test_groups_belong_to_the_rows_as_given_when_some_are_dropped():
    gappy, groups = DATA.copy(), np.arange(200) // 7 % 3
    gappy[(lost := np.arange(3, 200, 9)), 2] = np.nan
    model = maxdet.GraphicalLassoCV(alphas=[0.1, 0.05], cv=GroupKFold(3), missing="drop")
    found = model.fit(gappy, groups=groups).cv_results_["mean_test_score"]
    model.fit(np.delete(DATA, lost, 0), groups=np.delete(groups, lost))
    assert_allclose(found, model.cv_results_["mean_test_score"])
