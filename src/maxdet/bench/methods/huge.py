"""R's huge (Zhao, Liu, Roeder, Lafferty and Wasserman, 2012), on each connected component."""

from functools import cache, partial

from maxdet.bench.running import r_server
from maxdet.bench.task import Estimate, Task

PROBLEMS = ("GL",)
TOLERANCES = None  # it has no such setting
INSTALL = "micromamba create -p .cache/r/huge -f workflows/envs/huge.yml"
# It adds alpha to the diagonal, so alpha is taken off first. But it takes a variable for isolated
# unless two entries of its row exceed alpha, and the diagonal may now not be one. Such a variable
# gets a second from an added variable, by a margin too small to change the solution.
_ADAPT = """
rho <- max(rho)
diag(s) <- diag(s) - rho
short <- vapply(seq_len(n), function(j) sum(abs(s[, j]) > rho) < 2, TRUE)
if (any(short)) {
  link <- short * rho * (1 + 1e-12)
  s <- unname(rbind(cbind(s, link), c(link, 1 + rho)))
}
invisible(if (n > 3000) gc())
"""
_FIT = 'huge(s, max(rho), method = "glasso", verbose = FALSE)$icov[[1]]'
prepare, memory = cache(partial(r_server.start_r, "huge", _FIT, _ADAPT)), r_server.memory


def solve(task: Task) -> Estimate:
    return r_server.solve_in_r(prepare(), task)
