"""The stage that draws samples from a true precision, by CHOLMOD's sparse Cholesky factor."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse
from sksparse.cholmod import cholesky

from maxdet.bench.storage import load_matrix
from maxdet.bench.suite import Suite
from maxdet.runtime.files import atomic_file
from maxdet.runtime.jit import Array
from maxdet.runtime.threads import spans

_BLOCK_VALUES = 8_000_000


def make_samples(suite: Suite, name: str) -> None:
    instance, target = suite.plan["instances"][name], suite.samples(name)
    target.parent.mkdir(parents=True, exist_ok=True)
    with atomic_file(target) as filename, filename.open("wb") as file:
        if "status" in suite.note("instance", name):
            return
        truth = load_matrix(suite.work("instance", name, ".npz"))
        shape = (instance["samples"], truth.shape[0])
        header = {"descr": np.dtype(float).str, "fortran_order": False, "shape": shape}
        np.lib.format.write_array_header_1_0(file, header)
        rng = np.random.default_rng([instance["seed"], 2])
        for block in draw(truth, instance["samples"], instance["seed"]):
            file.write(np.ascontiguousarray(distorted(block, instance["distort"], rng)).data)


def draw(precision: sparse.csr_array, count: int, seed: int) -> Iterator[Array]:
    """Blocks of samples x = Pᵀ L⁻ᵀ z, where P X Pᵀ = L Lᵀ, so that their covariance is X⁻¹."""
    factor = cholesky(sparse.csc_matrix(precision), mode="simplicial", ordering_method="amd")
    rng, n = np.random.default_rng([seed, 1]), precision.shape[0]
    for start, stop in spans(count, _BLOCK_VALUES // n):
        noise = rng.standard_normal((stop - start, n))
        yield factor.apply_Pt(factor.solve_Lt(noise.T, use_LDLt_decomposition=False)).T


def distorted(block: Array, kind: str | None, rng: np.random.Generator) -> Array:
    """Data that is awkward for low precision, for the screening study."""
    n = block.shape[1]
    match kind:
        case "heavy_tails":
            return block / np.sqrt(rng.chisquare(3, block.shape) / 3)
        case "huge_mean":
            return block + 1e8
        case "scales":
            return block * 10.0 ** (np.arange(n) % 13 - 6)
        case "counts":
            return rng.poisson(0.05 * np.exp(block)).astype(float)
        case "duplicates":
            return block[:, np.arange(n) // 2]
    return block
