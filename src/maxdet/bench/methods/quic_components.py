"""QUIC on each connected component of the thresholded covariance."""

from scipy import sparse

from maxdet.bench.methods import quic
from maxdet.bench.task import Task

PROBLEMS = ("GL", "RGL")
INSTALL, prepare, memory = quic.INSTALL, quic.prepare, quic.memory


def solve(task: Task) -> sparse.csr_array:
    return task.by_component(
        lambda covariance, penalty: quic.quic(covariance, penalty, task.tol)[0]
    )
