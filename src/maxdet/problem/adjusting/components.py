"""The leading principal components of standardised samples, from whichever side is smaller."""

import numpy as np
from scipy import linalg

from maxdet.runtime.jit import Array
from maxdet.runtime.memory import require_memory
from maxdet.runtime.threads import blas_threads, spans, thread_map

_BLOCK_VALUES = 1_000_000
_SLABS = 4  # the units of parallel work: fixed, so that the sums' order is
_LARGEST_GRAM = 2000  # beyond this side, some tens of passes cost less than the Gram matrix
_LANCZOS_SHARE = 0.05  # of the side: Lanczos's method pays for fewer components than this
_NEGLIGIBLE = 1e-12  # of the largest eigenvalue: such a component is rounding error


def principal_components(lines: Array, scale: Array, count: int) -> tuple[Array, Array]:
    """Of Z = diag(scale) lines: orthonormal scores U, samples by components, and ‖Z U‖².

    There are fewer than `count` if Z has a lower rank.
    """
    is_wide = lines.shape[0] >= lines.shape[1]
    side = min(lines.shape)

    def block(span: tuple[int, int]) -> Array:
        """Some rows of Z, or of its transpose: whichever has `side` columns."""
        own = slice(*span)
        return lines[own] * scale[own, None] if is_wide else lines[:, own].T * scale

    pieces = spans(max(lines.shape), _BLOCK_VALUES // side)
    slabs = [pieces[slice(*span)] for span in spans(len(pieces), -(-len(pieces) // _SLABS))]

    def gram_times(vector: Array | None) -> Array:
        """The Gram matrix times a vector, or the matrix itself."""

        def of_slab(slab: list[tuple[int, int]]) -> Array:
            blocks = map(block, slab)
            products = (part.T @ (part if vector is None else part @ vector) for part in blocks)
            return np.asarray(sum(products))

        return np.asarray(sum(thread_map(of_slab, slabs)))

    with blas_threads(1):
        if side > _LARGEST_GRAM and count < _LANCZOS_SHARE * side:
            from scipy.sparse.linalg import LinearOperator, eigsh

            gram = LinearOperator((side, side), gram_times, dtype=np.float64)
            start = np.random.default_rng(0).standard_normal(side)
            values, vectors = eigsh(gram, count, which="LA", v0=start, tol=_NEGLIGIBLE)
        else:
            require_memory(24.0 * _SLABS * side**2, f"Finding {count:,} factors", "ask for fewer")
            leading = (max(side - count, 0), side - 1)
            values, vectors = linalg.eigh(gram_times(None), subset_by_index=leading)
        order = np.argsort(-values)[: np.count_nonzero(values > _NEGLIGIBLE * values.max())]
        values, vectors = values[order], vectors[:, order]
        if not is_wide:
            vectors = np.vstack([block(span) @ vectors for span in pieces]) / np.sqrt(values)
    return vectors, values
