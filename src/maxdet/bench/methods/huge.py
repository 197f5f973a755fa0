"""R's huge (Zhao, Liu, Roeder, Lafferty and Wasserman, 2012), on each connected component."""

from functools import cache, partial

from maxdet.bench.running import r_server
from maxdet.bench.task import Estimate, Task

PROBLEMS = ("GL",)
TOLERANCES = None  # it has no such setting
INSTALL = "micromamba create -p .cache/r/huge -f workflows/envs/huge.yml"
# It adds alpha to the diagonal, so alpha is taken off first.
_FIT = """
huge(s - diag(max(rho), nrow(s)), max(rho), method = "glasso", verbose = FALSE)$icov[[1]]
"""
prepare, memory = cache(partial(r_server.start_r, "huge", _FIT)), r_server.memory


def solve(task: Task) -> Estimate:
    return r_server.solve_in_r(prepare(), task)
