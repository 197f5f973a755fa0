"""Orderings, on a machine that lacks some of their libraries."""

import sys

import numpy as np
import pytest
from scipy import sparse

import maxdet
from maxdet.chordal import ordering


def grid(side):
    line = sparse.diags_array([1.0, 1.0], offsets=[-1, 1], shape=(side, side))
    return sparse.csr_array(sparse.kronsum(line, line))


@pytest.fixture
def uninstall(monkeypatch):
    def forget():
        ordering._installed.cache_clear()
        ordering._amd_routine.cache_clear()

    def hide(*packages):
        for package in packages:
            monkeypatch.setitem(sys.modules, package, None)
        forget()

    yield hide
    forget()


@pytest.mark.parametrize(
    ("missing", "left"),
    [
        ([], ["amd", "metis"]),
        (["pymetis"], ["amd"]),
        (["suitesparse_amd"], ["metis"]),
        (["pymetis", "suitesparse_amd"], ["mmd"]),
    ],
)
def test_auto_uses_what_is_installed(uninstall, missing, left):
    uninstall(*missing)
    assert ordering.available_orderings() == left
    assert maxdet.chordal_embedding(grid(20), "auto").ordering == left[0]
    for name in {"amd", "metis"} - set(left):
        with pytest.raises(maxdet.InputError, match=f'"{name}" is not available.*use "{left[0]}"'):
            maxdet.chordal_embedding(grid(20), name)


def test_the_fallback_fills_about_as_little_as_amd():
    fill = {name: maxdet.chordal_embedding(grid(60), name).n_fill for name in ("amd", "mmd")}
    assert fill["mmd"] < 1.1 * fill["amd"]


@pytest.mark.parametrize("graph", [np.eye(1), np.eye(4), np.ones((5, 5))])
def test_the_fallback_orders_empty_and_complete_graphs(graph):
    assert sorted(maxdet.chordal_embedding(graph, "mmd").order) == list(range(len(graph)))
