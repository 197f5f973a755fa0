"""The joint model of 95 B-cell and 33 T-cell patients' most variable genes, at coupling 0.1.

Each method's tolerance is tightened until one dense scorer finds a residual of 1e-6, and only the
last attempt is counted. A rival's attempts share a time limit. If it is short of that residual by
then, it is not run on more genes, and its longest attempt stands as a lower bound.
"""

from collections.abc import Iterator, Sequence

from maxdet.bench.joint.contest import contest, leukaemia_groups
from maxdet.bench.joint.task import JointTask
from maxdet.bench.measurements import Figure
from maxdet.bench.storage import Record

_ALPHAS = {300: 0.4, 1000: 0.5, 2000: 0.6}  # by the number of genes
_COUPLING = 0.1


def measure(
    settings: Record,
    penalty: str = "group",
    n: int = 2000,
    time_limit: float = 300,
    rivals: Sequence[str] = ("gglasso",),
) -> Iterator[Figure]:
    alphas = {size: alpha for size, alpha in _ALPHAS.items() if size <= n} or {n: _ALPHAS[300]}
    tasks = {
        f"{size:,} genes, alpha {alpha}": JointTask.of(
            leukaemia_groups(settings, size), alpha, _COUPLING, penalty
        )
        for size, alpha in alphas.items()
    }
    yield from contest(f"The {penalty} penalty", tasks, rivals, time_limit)
