"""The stage that compiles the kernels, so that the time is reported once and is on no clock."""

from time import perf_counter

from numba.core import event

from maxdet.bench.storage import write_json
from maxdet.bench.suite import Suite
from maxdet.fitting.compiling import rehearse
from maxdet.fitting.rehearsals import OF_GRAPHICAL_LASSO, REHEARSALS


def compile_kernels(suite: Suite) -> None:
    began = perf_counter()
    with event.install_recorder("numba:compile") as recorder:
        # A method that needs more compiles it in `prepare`. A measurement has no such step.
        rehearse(REHEARSALS if suite.plan["measurements"] else OF_GRAPHICAL_LASSO)
    outcome = {"seconds": perf_counter() - began, "cached": not recorder.buffer}
    write_json(suite.folder / "compilation.json", outcome)
