"""The objectives and step counts of commit 9c20240, for each way to solve."""

import kinds
import numpy as np
import pytest
from oracles import random_graph

import maxdet

_LEEWAY = 1.2  # rounding in float32 differs between CPUs, and so may the steps


def _case(kind, n, alpha, **options):
    return lambda: (kind(np.random.default_rng(0), n), alpha, options)


def _with_prior(kind, n, alpha, degree, path):
    def make():
        rng = np.random.default_rng(0)
        near = np.abs(np.subtract.outer(np.arange(n), np.arange(n))) <= 2
        prior = near | random_graph(rng, n, degree)
        return kind(rng, n), alpha, {"prior": prior, "path": path}

    return make


CASES = {
    "push on a lattice": _case(kinds.lattice, 900, 0.12, path="push"),
    "push on a chain": _case(kinds.chain, 1500, 0.1, path="push"),
    "chordal on images": _case(kinds.images, 900, 0.5, path="chordal"),
    "chordal on expression": _case(kinds.expression, 600, 0.5, path="chordal"),
    "chordal on words": _case(kinds.word_counts, 500, 0.5, path="chordal"),
    "chordal at a loose tolerance": _case(kinds.images, 400, 0.5, path="chordal", tol=1e-3),
    "chordal on a thin prior": _with_prior(kinds.lattice, 900, 0.05, 0.2, "chordal"),
    "chordal on a wide prior": _with_prior(kinds.expression, 300, 0.4, 100, "chordal"),
    "dense on a forest": _case(kinds.chain, 300, 0.3, path="dense"),
    "dense in float64": _case(kinds.expression, 100, 0.3, path="dense"),
    "dense in float32": _case(kinds.expression, 700, 0.5, path="dense"),
    "dense at a tight tolerance": _case(kinds.images, 400, 0.5, path="dense", tol=1e-10),
    "dense on small components": _case(kinds.clusters, 1200, 0.6, path="dense"),
    "auto on a long chain": _case(kinds.chain, 6000, 0.15),
    "auto on expression": _case(kinds.expression, 500, 0.5),
}

# The objective, the way, and the steps: Newton's, quasi-Newton ones, or sweeps.
RELEASED = {
    "push on a lattice": (851.27030946, "push", 7),
    "push on a chain": (1400.75890537, "push", 7),
    "chordal on images": (541.27915416, "chordal", 24),
    "chordal on expression": (497.65663707, "chordal", 31),
    "chordal on words": (427.44247958, "chordal", 56),
    "chordal at a loose tolerance": (240.77040663, "chordal", 13),
    "chordal on a thin prior": (848.69637996, "chordal", 8),
    "chordal on a wide prior": (248.23242883, "chordal", 26),
    "dense on a forest": (299.03491052, "dense", 0),
    "dense in float64": (38.72807464, "dense", 11),
    "dense in float32": (549.36445269, "dense", 20),
    "dense at a tight tolerance": (240.77040447, "dense", 101),
    "dense on small components": (1183.61887533, "dense", 7),
    "auto on a long chain": (5758.95216033, "push", 6),
    "auto on expression": (330.89470342, "dense", 20),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", CASES)
def test_the_objective_and_the_steps_are_the_release_s(name):
    samples, alpha, options = CASES[name]()
    objective, path, steps = RELEASED[name]
    result = maxdet.graphical_lasso(samples, alpha, standardize=True, **options)
    assert result.converged and list(result.paths) == [path]
    assert result.objective == pytest.approx(objective, abs=1e-7 + options.get("tol", 0) / 100)
    assert result.trace["steps"].max() <= _LEEWAY * steps + 1
    assert (result.trace["stop"] == "it converged").all(), "the first strategy needs no help"
