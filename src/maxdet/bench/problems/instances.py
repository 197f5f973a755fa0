"""The stage that makes a problem: a true precision, a banded matrix, or a data set."""

import numpy as np
from scipy import sparse

import maxdet
from maxdet.bench.storage import Record, load_matrix, save_matrix, write_json
from maxdet.bench.suite import Suite
from maxdet.problem.pairs import Pairs
from maxdet.runtime.errors import InputError
from maxdet.runtime.files import atomic_file

_BANDED_DIAGONAL = 5.0


def make_instance(suite: Suite, name: str) -> None:
    instance, note = suite.plan["instances"][name], suite.work("instance", name)
    rng = np.random.default_rng([instance["seed"], 0])
    if instance["study"] == "banded":
        matrix = banded_matrix(instance, rng)
        save_matrix(note.with_suffix(".npz"), matrix)
        facts = {"n": instance["n"], "m": maxdet.chordal_embedding(matrix, "natural").n_fill}
    elif instance["study"] == "data":
        facts = _store_data(suite, name)
    elif "status" not in (facts := suite.note("graph", instance["graph"])):
        graph = load_matrix(suite.work("graph", instance["graph"], ".npz"))
        is_membrane = suite.plan["graphs"][instance["graph"]].get("generator") == "membrane"
        truth = (
            membrane_precision(graph)
            if is_membrane
            else true_precision(graph, instance["drop"], rng)
        )
        save_matrix(note.with_suffix(".npz"), truth)
        facts |= {"true_edges": (truth.nnz - facts["n"]) // 2, "n_samples": instance["samples"]}
    write_json(note, facts)


def banded_matrix(shape: Record, rng: np.random.Generator) -> sparse.csr_array:
    """Case study 1: a band of U[-2, 0) entries, scaled, with a share of them dropped."""
    n, width = shape["n"], shape["bandwidth"]
    rows = np.repeat(np.arange(n, dtype=np.int32), width)
    columns = rows + np.tile(np.arange(1, width + 1, dtype=np.int32), n)
    band = Pairs(rows, columns, shape["offdiag_scale"] * rng.uniform(-2, 0, len(rows)))
    kept = (columns < n) & (rng.random(band.size) >= shape["drop"])
    return band.take(kept).to_matrix(np.full(n, _BANDED_DIAGONAL))


def true_precision(
    graph: sparse.csr_array, drop: float, rng: np.random.Generator
) -> sparse.csr_array:
    """Case study 2: U[-1, 1] on the edges, a share dropped, and a dominant diagonal."""
    edges, n = Pairs.of(graph).sorted(), graph.shape[0]
    edges = edges.with_values(rng.uniform(-1, 1, edges.size)).take(rng.random(edges.size) >= drop)
    sums = sum(np.bincount(ends, np.abs(edges.values), n) for ends in (edges.rows, edges.columns))
    return edges.to_matrix(np.ones(n) + sums)


def membrane_precision(graph: sparse.csr_array) -> sparse.csr_array:
    """A grid's Laplacian, barely lifted off singularity: its condition number is about 800.

    Inside the grid the variances are about one, and neighbours have a correlation of 0.6.
    """
    edges = Pairs.of(graph).sorted()
    laplacian = edges.with_values(-np.ones(edges.size)).to_matrix(np.diff(graph.indptr) + 0.01)
    return 0.64 * laplacian


def _store_data(suite: Suite, name: str) -> Record:
    from maxdet.bench.problems.data import load_data
    from maxdet.bench.problems.download import Unavailable

    try:
        samples = load_data(suite.plan["instances"][name], suite.settings)
    except (Unavailable, InputError) as error:
        return {"status": "unavailable", "message": str(error)}
    target = suite.work("instance", name, ".npy")
    target.parent.mkdir(parents=True, exist_ok=True)
    with atomic_file(target) as filename:
        np.save(filename, samples)
    return {"n": samples.shape[1], "n_samples": len(samples)}
