"""R's glasso (Friedman, Hastie and Tibshirani, 2008), on each connected component."""

from functools import cache, partial

from maxdet.bench.running import r_server
from maxdet.bench.task import Estimate, Task

PROBLEMS = ("GL", "RGL")
INSTALL = "apt-get install r-cran-glasso, or install.packages('glasso') in R"
_FIT = "glasso(s, rho, thr = tol, penalize.diagonal = FALSE)$wi"
prepare, memory = cache(partial(r_server.start_r, "glasso", _FIT)), r_server.memory


def solve(task: Task) -> Estimate:
    return r_server.solve_in_r(prepare(), task)
