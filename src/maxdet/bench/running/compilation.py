"""The stage that compiles the kernels, so that the time is reported once and is on no clock."""

from time import perf_counter

from numba.core import event

import maxdet
from maxdet.bench.storage import write_json
from maxdet.bench.suite import Suite


def compile_kernels(suite: Suite) -> None:
    began = perf_counter()
    with event.install_recorder("numba:compile") as recorder:
        maxdet.warm_up()
    outcome = {"seconds": perf_counter() - began, "cached": not recorder.buffer}
    write_json(suite.folder / "compilation.json", outcome)
