"""Sharing a pass among threads, for kernels that may visit the cliques in any order.

Such a kernel adds to a clique's own block and to the blocks that hold its separator. Cut the
cliques into runs: those whose separator ends within their run cannot clash with another run's.
The rest follow on one thread. The cuts depend on the tree alone, and so does the rounding.
"""

from collections.abc import Callable
from functools import partial
from typing import TypeVar

import numpy as np

from maxdet.chordal.tree import CliqueTree
from maxdet.chordal.workspace import Workspace
from maxdet.runtime.jit import Array
from maxdet.runtime.team import interruptibly
from maxdet.runtime.threads import WIDTH_WORTH_BLAS_THREADS, thread_map

Result = TypeVar("Result")

_VALUES_PER_RUN = 400_000  # some 10 ms: on a virtual machine, waking a thread can take half of that
_MOST_RUNS = 64


class Batches:
    def __init__(self, tree: CliqueTree, values_per_run: int = _VALUES_PER_RUN) -> None:
        self.work = Workspace.of(tree)
        cliques = np.arange(len(tree.first) - 1)
        separator_sizes = np.diff(tree.separator_start)
        self.flops = 10 * float(np.power(np.diff(tree.first) + separator_sizes, 3.0).sum())
        n_runs = min(tree.n_values // values_per_run, _MOST_RUNS) // 2 * 2
        if not n_runs or (np.diff(tree.first) + separator_sizes).max() >= WIDTH_WORTH_BLAS_THREADS:
            self.independent, self.rest = [], cliques
            return
        run = tree.block_start[:-1] * n_runs // tree.n_values
        furthest, has_separator = cliques.copy(), separator_sizes > 0
        furthest[has_separator] = tree.owner[
            tree.separators[tree.separator_start[1:][has_separator] - 1]
        ]
        stays = run[furthest] == run
        self.independent = np.split(cliques[stays], np.flatnonzero(np.diff(run[stays])) + 1)
        self.rest = cliques[~stays]

    def map(self, visit: Callable[[Array, Workspace], Result]) -> list[Result]:
        """Call `visit(cliques, workspace)` until every clique has been visited once."""

        def apart(cliques: Array) -> Result:
            return visit(cliques, Workspace(*map(np.zeros_like, self.work)))

        last = partial(visit, self.rest, self.work)
        return [*thread_map(apart, self.independent), interruptibly(last, self.flops)]
