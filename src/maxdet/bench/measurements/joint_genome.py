"""The joint model of all the leukaemia genes, against a separate fit of each of its two groups.

Alpha is 0.7, the coupling 0.1, and the tolerance 1e-6. The dense scorer gives the residual. The
peak memory is that of the whole process.
"""

from collections.abc import Iterator
from functools import partial

import maxdet
from maxdet.bench.joint.contest import leukaemia_groups, our_run
from maxdet.bench.joint.runs import TARGET
from maxdet.bench.joint.task import JointTask
from maxdet.bench.measurements import Figure, timed
from maxdet.bench.storage import Record

_ALPHA, _COUPLING = 0.7, 0.1


def measure(settings: Record, n: int = 12_625) -> Iterator[Figure]:
    groups = leukaemia_groups(settings, n)
    fit = partial(maxdet.graphical_lasso, alpha=_ALPHA, standardize=True, tol=TARGET)
    separate = timed(lambda: [fit(own) for own in groups], repeats=2)[0]  # the first loads kernels
    for penalty in ("group", "fused"):
        run = our_run(JointTask.of(groups, _ALPHA, _COUPLING, penalty))
        cell = partial(Figure, f"{groups[0].shape[1]:,} genes", row={"Penalty": penalty})
        yield cell(run.seconds, "s", column="Joint fit")
        yield cell(separate, "s", column="Two separate fits")
        yield cell(run.seconds / separate, column="Ratio")
        yield cell(run.peak_mb, "MB", column="Peak memory")
        yield cell(run.residual, column="Residual")
