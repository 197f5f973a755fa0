"""A program written against a release keeps working."""

import json
from importlib import import_module
from pathlib import Path

import interface
import pytest
from oracles import random_samples

import maxdet

RELEASED = json.loads((Path(__file__).parent / "v1/interface.json").read_text())
POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")


@pytest.fixture(scope="module")
def today():
    return interface.describe()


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


def test_no_name_attribute_flag_suite_or_config_key_is_gone(today):
    assert sorted(set(RELEASED["names"]) - set(today["names"])) == []


def test_every_call_still_fits(today):
    found = {
        name: breaks(old, today["signatures"].get(name, []))
        for name, old in RELEASED["signatures"].items()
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


def test_public_names_still_import_from_the_modules_that_defined_them():
    homes = {"lasso": "graphical_lasso", "errors": "InputError", "solvers.mdmc": "complete"}
    homes |= {"estimators": "GraphicalLasso", "covariance.thresholding": "threshold"}
    for module, name in homes.items():
        assert getattr(import_module(f"maxdet.{module}"), name) is getattr(maxdet, name)
