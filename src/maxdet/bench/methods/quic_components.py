"""QUIC on each connected component of the thresholded covariance."""

from scipy import sparse

from maxdet.bench.methods import quic
from maxdet.bench.task import Task
from maxdet.runtime.jit import Array

PROBLEMS = ("GL", "RGL")
INSTALL, prepare = quic.INSTALL, quic.prepare


def memory(n: int) -> float:
    """To find the components: the covariance, its magnitudes and a mask. Each is judged later."""
    return 17.0 * n**2


def solve(task: Task) -> sparse.csr_array:
    def component(covariance: Array, penalty: Array) -> Array:
        if quic.memory(len(covariance)) >= task.memory_limit:
            raise MemoryError(f"A component of {len(covariance):,} variables is too large for it.")
        return quic.quic(covariance, penalty, task.tol)[0]

    return task.by_component(component)
