"""Testing the paper's Theorem 1 on small instances, as alpha falls.

Its third condition bounds β, the largest complement of any matrix on the pattern. That cannot be
computed, so the complement of the matrix at hand stands in for it. This makes the condition easier
to meet, and the proof uses nothing more.
"""

import itertools

import numpy as np

import maxdet
from maxdet.bench.problems.graphs import graph_of
from maxdet.bench.problems.instances import true_precision
from maxdet.bench.problems.sampling import draw
from maxdet.bench.storage import Record, write_json
from maxdet.bench.suite import Suite
from maxdet.runtime.jit import Array

_GENERATORS = ("chain", "grid", "delaunay", "scale_free")
_VARIABLES, _SAMPLES, _SEEDS = 30, 5000, 5
_SHARES = np.geomspace(0.9, 0.03, 12)  # of the largest covariance


def study_equivalence(suite: Suite) -> None:
    rows = []
    for generator, seed in itertools.product(_GENERATORS, range(_SEEDS)):
        source = {"kind": "generated", "generator": generator, "n": _VARIABLES, "seed": seed}
        truth = true_precision(graph_of(source, {}), 0.3, np.random.default_rng([seed, 0]))
        samples = np.vstack(list(draw(truth, _SAMPLES, seed)))
        covariance = samples.T @ samples / _SAMPLES
        largest = np.abs(np.triu(covariance, 1)).max()
        for share in _SHARES:
            identity = {"generator": generator, "seed": seed, "share": share}
            rows.append(identity | check_theorem(covariance, share * largest))
    write_json(suite.folder / "equivalence.json", {"rows": rows})


def check_theorem(covariance: Array, alpha: float) -> Record:
    """The three conditions, and how many pairs differ in sign from the graphical lasso's."""
    kept = maxdet.threshold(covariance, alpha, precomputed=True).matrix.toarray()
    optimum = maxdet.graphical_lasso(covariance, alpha, precomputed=True, tol=1e-10).precision
    edges = np.triu(kept, 1) != 0
    conditions = {"definite": np.linalg.eigvalsh(kept)[0] > 0, "signs": False, "margin": False}
    if conditions["definite"]:
        completion = maxdet.complete(kept, tol=1e-10).precision.toarray()
        conditions["signs"] = (completion * kept < 0)[edges].all()
        scale = np.sqrt(np.outer(kept.diagonal(), kept.diagonal()))
        complement = (np.abs(np.linalg.inv(completion)) / scale)[kept == 0].max(initial=0.0)
        slack = ((alpha - np.abs(covariance)) / scale)[kept == 0].min(initial=np.inf)
        conditions["margin"] = complement <= slack
    differing = np.triu(np.sign(optimum.toarray()) != -np.sign(kept), 1).sum()
    counts = {"kept": edges.sum(), "differing": differing}
    return conditions | counts | {"conditions_hold": all(conditions.values())}
