"""A program written against a release keeps working."""

import json
from importlib import import_module
from pathlib import Path

import interface
import pytest
from oracles import random_samples

import maxdet

POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")
pytestmark = pytest.mark.filterwarnings("ignore:The chosen alpha")  # the grids are tiny


@pytest.fixture(scope="module")
def today():
    return interface.describe()


@pytest.fixture(params=["v1", "v2"])
def released(request):
    return json.loads((Path(__file__).parent / request.param / "interface.json").read_text())


def breaks(old, new):
    """Why a call that suited the parameters `old` might not suit `new`."""
    causes = []
    for place, (name, kind, default) in enumerate(old):
        same = new[place : place + 1] if kind in POSITIONAL else [p for p in new if p[0] == name]
        if not same or same[0][0] != name or same[0][1] not in (kind, "POSITIONAL_OR_KEYWORD"):
            causes.append(f"{name} is gone or has moved")
        elif default is not None and same[0][2] != default:
            causes.append(f"{name} has another default")
    known = {name for name, _, _ in old}
    return causes + [
        f"{name} is new and required"
        for name, kind, default in new
        if name not in known and default is None and not kind.startswith("VAR")
    ]


def test_no_name_attribute_flag_suite_or_config_key_is_gone(released, today):
    assert sorted(set(released["names"]) - set(today["names"])) == []


def test_every_call_still_fits(released, today):
    found = {
        name: breaks(old, today["signatures"].get(name, []))
        for name, old in released["signatures"].items()
    }
    assert {name: causes for name, causes in found.items() if causes} == {}


def test_a_break_is_noticed():
    x, alpha, tol = (
        ["X", POSITIONAL[1], None],
        ["a", POSITIONAL[1], "1"],
        ["t", "KEYWORD_ONLY", "1"],
    )
    assert not breaks([x, tol], [x, alpha, tol])
    for new in ([x, alpha], [alpha, x, tol], [x, alpha, [*tol[:2], "2"]]):
        assert breaks([x, alpha, tol], new)
    assert breaks([x], [x, ["y", "KEYWORD_ONLY", None]])


@pytest.mark.parametrize("function", ["threshold", "graphical_lasso", "graphical_lasso_path"])
def test_the_options_that_no_signature_shows(function, tmp_path):
    options = {"kernel": "float64", "memory_limit": 1e9, "max_pairs": 99, "progress": False}
    alpha = [0.1] if function.endswith("path") else 0.1
    getattr(maxdet, function)(
        random_samples(0, 50, 5), alpha, checkpoint=tmp_path, client=None, **options
    )
    assert list(tmp_path.glob("*/*.npz"))


@pytest.mark.parametrize("function", ["select_alpha", "bootstrap_edges"])
def test_the_options_of_a_fit_that_resampling_passes_on(function, tmp_path):
    options = {"kernel": "float64", "memory_limit": 1e9, "max_pairs": 99, "progress": False}
    options |= {"prior": None, "precomputed": False, "standardize": True, "assume_centered": False}
    options |= {"correlation": "pearson", "missing": "drop", "penalize_diagonal": True}
    options |= {"tol": 1e-6, "max_iter": 50, "path": "dense", "client": None}
    arguments = ("cv", [0.3, 0.1]) if function == "select_alpha" else (0.1, 2)
    getattr(maxdet, function)(random_samples(0, 50, 5), *arguments, checkpoint=tmp_path, **options)
    assert list(tmp_path.glob("*/*.npz"))


def test_public_names_still_import_from_the_modules_that_defined_them():
    homes = {"lasso": "graphical_lasso", "errors": "InputError", "solvers.mdmc": "complete"}
    homes |= {"estimators": "GraphicalLasso", "covariance.thresholding": "threshold"}
    for module, name in homes.items():
        assert getattr(import_module(f"maxdet.{module}"), name) is getattr(maxdet, name)
