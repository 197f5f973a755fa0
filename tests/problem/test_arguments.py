"""What holds for the arguments of every public function."""

import dataclasses
import inspect
import json

import numpy as np
import pytest

import maxdet
import maxdet.sklearn
from maxdet.problem.building import ProblemKeywords
from maxdet.problem.data_options import DataOptions

X = np.random.default_rng(0).normal(size=(80, 8))
X[:, 1::2] += X[:, ::2]

FUNCTIONS = ["graphical_lasso", "graphical_lasso_path", "optimality_residual", "threshold"]
ESTIMATORS = ["GraphicalLasso", "GraphicalLassoCV", "GraphicalLassoSelect"]


@pytest.mark.parametrize("name", FUNCTIONS + ESTIMATORS)
def test_every_signature_has_every_option_of_the_data_with_its_default(name):
    parameters = inspect.signature(getattr(maxdet, name)).parameters
    defaults = {"prior": None, "penalize_diagonal": False} | dataclasses.asdict(DataOptions())
    assert set(defaults) == set(ProblemKeywords.__annotations__)
    if name in ESTIMATORS:
        del defaults["precomputed"]
    assert {key: parameters[key].default for key in defaults} == defaults


def assert_plain(value):
    """JSON takes np.float64 for a float, so the types are looked at too."""
    json.dumps(value)
    if isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            assert_plain(item)
    else:
        assert type(value) in (bool, int, float, str, type(None))


def assert_holds_python_numbers(result):
    names = [field.name for field in dataclasses.fields(result)]
    for name in {*names, "kkt", "n_edges"} - {"precision", "scales", "_kkt"}:
        assert_plain(getattr(result, name))


@pytest.mark.parametrize(
    ("real", "whole"), [(np.float64, np.int64), (np.float32, np.uint8), (np.array, np.array)]
)
def test_numpy_scalars_serve_as_numbers_and_results_hold_pythons(real, whole):
    data = {"standardize": np.True_, "penalize_diagonal": np.False_, "n_factors": whole(1)}
    solver = {"tol": real(2.0**-20), "max_iter": whole(200)}
    limits = {"memory_limit": real(1e9), "max_pairs": whole(100), "progress": np.False_}
    options = data | solver
    path = maxdet.graphical_lasso_path(X, whole(3), min_ratio=real(0.5), **options)
    rule = {"gamma": real(0.5), "effort": real(2.0), "n_jobs": whole(1)}
    at_a_quarter = [
        maxdet.graphical_lasso(X, real(0.25), **options, **limits),
        maxdet.graphical_lasso_path(X, [real(0.25)], **options).results[0],
        maxdet.GraphicalLasso(real(0.25), **options).fit(X).result_,
        maxdet.GraphicalLassoSelect(alphas=[real(0.25)], **rule, **options).fit(X).result_,
    ]
    expected = maxdet.graphical_lasso(X, 0.25, standardize=True, n_factors=1).objective
    assert [result.objective for result in at_a_quarter] == pytest.approx([expected] * 4)
    others = [
        maxdet.graphical_lasso(X, real(0.25), method="mdmc", **options),
        maxdet.graphical_lasso(X, n_edges=whole(3), **options),
        maxdet.graphical_lasso(np.cov(X.T), real(0.25), precomputed=np.True_, standardize=np.True_),
    ]
    for result in at_a_quarter + others + path.results:
        assert_holds_python_numbers(result)
    kept = maxdet.threshold(X, n_edges=whole(3), **data)
    residual = maxdet.optimality_residual(np.eye(8), X, real(0.25), **data)
    score = path.results[-1].ebic(real(0.5), whole(80))
    assert_plain([kept.alpha, kept.n_edges, residual, score, path.points[0].alpha])


@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        ("graphical_lasso", (X, 0.1)),
        ("graphical_lasso_path", (X,)),
        ("optimality_residual", (np.eye(8), X, 0.1)),
        ("threshold", (X, 0.1)),
        ("select_alpha", (X,)),
        ("bootstrap_edges", (X, 0.1)),
    ],
)
def test_an_unknown_keyword_is_refused_with_a_guess(name, arguments):
    with pytest.raises(TypeError, match=rf"maxdet\.{name}\(\) got .* Did you mean 'n_factors'"):
        getattr(maxdet, name)(*arguments, nfactors=1)
