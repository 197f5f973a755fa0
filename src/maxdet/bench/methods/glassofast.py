"""R's glassoFast (Sustik and Calderhead, 2012), on each connected component."""

from functools import cache, partial

from maxdet.bench.running import r_server
from maxdet.bench.task import Estimate, Task

PROBLEMS = ("GL", "RGL")
TOLERANCES = tuple(10.0**-k for k in range(4, 11))  # from its default
INSTALL = "micromamba create -p .cache/r/glassofast -f workflows/envs/glassofast.yml"
_FIT = "glassoFast(s, rho, thr = tol)$wi"
prepare, memory = cache(partial(r_server.start_r, "glassoFast", _FIT)), r_server.memory


def solve(task: Task) -> Estimate:
    return r_server.solve_in_r(prepare(), task)
