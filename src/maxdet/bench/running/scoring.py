"""Judging a stored estimate, by CHOLMOD and NumPy alone: the code under test marks nothing."""

import hashlib
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import norm

import maxdet
from maxdet.bench.running.inputs import load_task
from maxdet.bench.storage import Record, load_matrix
from maxdet.bench.suite import Suite
from maxdet.bench.task import Task
from maxdet.runtime.jit import Array
from maxdet.runtime.threads import spans

_BLOCK_VALUES = 8_000_000
_MOST_FLOPS = 5e12  # a dense factor of 25,000 variables


def score_run(suite: Suite, name: str, estimate: Path) -> Record:
    task, x = load_task(suite, name, 0.0, mmap_mode="r"), load_matrix(estimate)
    if x.shape != (task.n, task.n) or x.dtype.kind not in "fiu" or not np.isfinite(x.data).all():
        return {"status": "error", "message": "The estimate is not a finite n x n matrix."}
    x = sparse.csr_array((x + x.T) / 2)  # coordinate descent leaves it slightly asymmetric
    study, own = suite.instance_of(name)["study"], suite.plan["runs"][name]["instance"]
    if study == "screening":
        return _identity(x)
    truth = load_matrix(suite.work("instance", own, ".npz")) if study == "graphs" else None
    is_inexact = suite.plan["runs"][name]["method"] in suite.settings.get("inexact", ())
    return score(task, x, truth, task.n <= suite.settings["residual_up_to"] and not is_inexact)


def score(task: Task, x: sparse.csr_array, truth: Any, with_residual: bool) -> Record:
    from sksparse import cholmod

    scores: Record = {"edges": _edges(x).nnz} | ({} if truth is None else _recovery(x, truth))
    if task.n**3 / 3 > _MOST_FLOPS and maxdet.chordal_embedding(x).flops > _MOST_FLOPS:
        return scores | _without_factoring(x)
    try:
        factor = cholmod.cholesky(sparse.csc_matrix(x), mode="supernodal")
    except cholmod.CholmodNotPositiveDefiniteError:
        return scores | {"definite": False}
    except (cholmod.CholmodOutOfMemoryError, cholmod.CholmodTooLargeError):
        return scores | _without_factoring(x)
    data = None if task.samples is None else task.centred()
    trace = task.matrix.multiply(x).sum() if data is None else _trace(data, x)
    objective = trace - factor.logdet() + 2 * task.alpha * abs(_edges(x)).sum()
    residual = _residual(task, data, x, factor) if with_residual else None
    return scores | {"definite": True, "objective": objective, "residual": residual}


def _without_factoring(x: sparse.csr_array) -> Record:
    dominant = (2 * x.diagonal() > abs(x).sum(axis=1)).all()
    return {"definite": dominant or None, "message": "The scorer could not afford to factor it."}


def _edges(matrix: Any) -> sparse.csr_array:
    edges = sparse.csr_array(sparse.triu(matrix, 1))
    edges.eliminate_zeros()
    return edges


def _identity(matrix: sparse.csr_array) -> Record:
    """Enough to tell whether two thresholded matrices are the same."""
    edges = _edges(matrix)
    edges.sort_indices()
    digest = hashlib.sha256(np.append(edges.indptr, edges.indices).astype("<i8").data).hexdigest()
    return {"edges": edges.nnz, "pattern": digest[:16], "edge_sum": abs(edges).sum()}


def _recovery(x: sparse.csr_array, truth: sparse.csr_array) -> Record:
    found, true, n = _edges(x) != 0, _edges(truth) != 0, x.shape[0]
    hits = found.multiply(true).nnz
    return {
        "tpr": hits / max(true.nnz, 1),
        "fpr": (found.nnz - hits) / max(n * (n - 1) // 2 - true.nnz, 1),
        "rel_error": norm(x - truth) / norm(truth),
    }


def _trace(data: Array, x: sparse.csr_array) -> float:
    total = 0.0
    for span in spans(len(data), _BLOCK_VALUES // data.shape[1]):
        block = np.ascontiguousarray(data[slice(*span)].T)
        total += float(np.einsum("ij,ij->", block, x @ block))
    return total / len(data)


def _residual(task: Task, data: Array | None, x: sparse.csr_array, factor: Any) -> float:
    """The largest violation of the optimality conditions, each over sqrt(C_ii C_jj)."""
    allowed = task.matrix if data is None else task.prior
    variances = (
        task.matrix.diagonal() if data is None else np.einsum("ij,ij->j", data, data) / len(data)
    )
    worst = 0.0
    for start, stop in spans(task.n, _BLOCK_VALUES // task.n):
        rows, own = slice(start, stop), (np.arange(stop - start),) * 2
        w = factor(np.eye(stop - start, task.n, start).T).T[:, start:]
        if data is None:
            gradient = task.matrix[rows, start:].toarray() - w
        else:
            gradient = data[:, rows].T @ data[:, start:] / len(data) - w
        signs = np.sign(x[rows, start:].toarray())
        slack = np.where(signs == 0, task.alpha, 0.0)
        violation = np.abs(gradient + task.alpha * signs) - slack
        if allowed is not None:
            violation = np.where(
                allowed[rows, start:].toarray(), violation, np.where(signs, np.inf, 0)
            )
        violation[own] = np.abs(gradient[own])
        worst = max(
            worst, (violation / np.sqrt(np.outer(variances[rows], variances[start:]))).max()
        )
    return worst
