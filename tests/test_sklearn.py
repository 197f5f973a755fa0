"""`maxdet.sklearn` under the installed scikit-learn's own tests, and beside its classes."""

import inspect
import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from oracles import covariance, random_samples
from sklearn import covariance as theirs
from sklearn.covariance.tests import test_graphical_lasso as their_tests
from sklearn.utils.estimator_checks import check_estimator

import maxdet
from maxdet import sklearn as ours

pytestmark = pytest.mark.filterwarnings("ignore:The chosen alpha")

DATA = random_samples(0, 200, 15)
CANNOT_APPLY = {
    "test_graphical_lasso_n_iter": "It counts sweeps of their solver; ours counts Newton steps.",
}

for name, function in vars(their_tests).items():
    if name.startswith("test_"):
        skip = pytest.mark.skipif(name in CANNOT_APPLY, reason=CANNOT_APPLY.get(name, ""))
        globals()[name] = skip(function)


@pytest.fixture(autouse=True)
def swapped(monkeypatch):
    for name in ours.__all__:
        monkeypatch.setattr(their_tests, name, getattr(ours, name))


@pytest.fixture(params=[42, 0])
def global_random_seed(request):
    return request.param


def test_their_tests_were_found_and_call_maxdet():
    found = [name for name in vars(their_tests) if name.startswith("test_") and name in globals()]
    assert len(found) > 10 and set(CANNOT_APPLY) <= set(vars(their_tests))
    assert their_tests.test_graphical_lasso_iris.__globals__["graphical_lasso"] is (
        ours.graphical_lasso
    )


@pytest.mark.parametrize("name", ours.__all__)
def test_the_signatures_are_theirs(name):
    own, other = (
        [
            (p.name, p.kind, p.default)
            for p in inspect.signature(getattr(m, name)).parameters.values()
        ]
        for m in (ours, theirs)
    )
    assert own == other


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_estimator_checks():
    assert sum(check["status"] == "passed" for check in check_estimator(ours.GraphicalLasso())) > 30


@pytest.mark.parametrize("costs", [False, True])
@pytest.mark.parametrize("n_iter", [False, True])
def test_the_function_returns_their_tuple(costs, n_iter):
    asked = {"return_costs": costs, "return_n_iter": n_iter, "tol": 1e-8, "enet_tol": 1e-12}
    own, other = (m.graphical_lasso(covariance(DATA), 0.05, **asked) for m in (ours, theirs))
    assert list(map(type, own)) == list(map(type, other))
    assert_allclose(own[:2], other[:2], atol=1e-6)


def test_cross_validation_has_their_rows_even_where_an_alpha_repeats():
    settings = {"alphas": 5, "n_refinements": 3, "tol": 1e-8, "enet_tol": 1e-12, "max_iter": 2000}
    own, other = (m.GraphicalLassoCV(**settings).fit(DATA[:, :6]) for m in (ours, theirs))
    assert len(set(own.cv_results_["alphas"])) < 16
    for key, values in other.cv_results_.items():
        assert_allclose(own.cv_results_[key], values, atol=1e-5)
    copy = pickle.loads(pickle.dumps(own))
    assert isinstance(copy, theirs.GraphicalLassoCV) and copy.result_.kkt <= 1e-10


def test_folds_are_centred_as_theirs_are_even_with_assume_centered():
    settings = {"assume_centered": True, "tol": 1e-8, "enet_tol": 1e-12, "max_iter": 2000}
    shifted = DATA[:, :6] + 0.7
    own, other = (m.GraphicalLassoCV(**settings).fit(shifted) for m in (ours, theirs))
    assert own.alpha_ == pytest.approx(other.alpha_) and not own.location_.any()
    assert_allclose(own.precision_, other.precision_, atol=1e-5)
    for key, values in other.cv_results_.items():
        assert_allclose(own.cv_results_[key], values, atol=1e-5)


INDEFINITE = np.array([[1, 0.9, 0.9], [0.9, 1, -0.9], [0.9, -0.9, 1]])
WITH_A_CONSTANT = np.column_stack([DATA[:, :3], np.ones(200)])


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("call", "their_kind", "our_kind"),
    [
        (lambda m: m.graphical_lasso(INDEFINITE, 0.01), FloatingPointError, "InfeasibleError"),
        (lambda m: m.graphical_lasso(np.ones((2, 2)), 0), np.linalg.LinAlgError, "InfeasibleError"),
        (
            lambda m: m.graphical_lasso(np.array([[96.0, 12], [12, -61]]), 0.1),
            FloatingPointError,
            "InputError",
        ),
        (lambda m: m.GraphicalLasso(0.1).fit(WITH_A_CONSTANT), FloatingPointError, "InputError"),
        (lambda m: m.GraphicalLassoCV().fit(WITH_A_CONSTANT), FloatingPointError, "InputError"),
    ],
)
def test_their_handlers_catch_what_cannot_be_solved(call, their_kind, our_kind):
    with pytest.raises(their_kind):
        call(theirs)
    with pytest.raises(their_kind) as caught:
        call(ours)
    sent = pickle.loads(pickle.dumps(caught.value))  # as joblib's workers send it
    assert isinstance(sent, getattr(maxdet, our_kind)) and str(sent) == str(caught.value)


def test_other_bad_input_is_no_floating_point_error():
    with pytest.raises(maxdet.InputError, match="NaN") as caught:
        ours.GraphicalLasso().fit(np.where(np.eye(200, 15), np.nan, DATA))
    assert not isinstance(caught.value, FloatingPointError)


@pytest.mark.parametrize("form", [np.asarray, pd.DataFrame])
def test_a_covariance_may_be_symmetric_to_float32s_rounding(form):
    exact = covariance(DATA)
    rounded = np.where(np.tri(15, dtype=bool), exact.astype(np.float32), exact)
    assert_allclose(
        ours.graphical_lasso(form(rounded), 0.05), ours.graphical_lasso(exact, 0.05), atol=1e-5
    )
    rounded[0, 1] += 1e-3
    with pytest.raises(maxdet.InputError, match="not symmetric"):
        ours.graphical_lasso(form(rounded), 0.05)


@pytest.mark.parametrize(
    ("function", "arguments"),
    [
        ("graphical_lasso", (DATA, 0.1)),
        ("threshold", (DATA, 0.1)),
        ("graphical_lasso_path", (DATA, [0.1])),
        ("optimality_residual", (np.eye(15), DATA, 0.1)),
    ],
)
def test_an_unknown_keyword_is_refused_in_the_name_of_the_function(function, arguments):
    pointer = rf"^maxdet\.{function}\(\) .* 'return_costs'\. .* maxdet\.sklearn\.graphical_lasso"
    with pytest.raises(TypeError, match=pointer):
        getattr(maxdet, function)(*arguments, return_costs=False)
    with pytest.raises(TypeError, match="Did you mean 'standardize'"):
        getattr(maxdet, function)(*arguments, standardise=True)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["covariance", "partial correlation", "tangent"])
def test_as_nilearns_estimator(kind):
    connectome = pytest.importorskip("nilearn.connectome")
    subjects = [random_samples(seed, 120, 10) for seed in range(3)]
    own, other = (
        connectome.ConnectivityMeasure(
            cov_estimator=m.GraphicalLasso(0.05, tol=1e-8, enet_tol=1e-12), kind=kind
        ).fit_transform(subjects)
        for m in (ours, theirs)
    )
    assert_allclose(own, other, atol=1e-6)
