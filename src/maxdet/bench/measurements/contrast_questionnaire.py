"""Men's and women's networks of psych's bfi, compared by permutation, against R's qgraph.

The data are the complete rows of the 25 items. In each permutation both programs correlate each
group, choose its alpha by EBIC among 100, from its own largest correlation down to a hundredth of
that, and take the two statistics. Both get the same permutations. These are the steps of
NetworkComparisonTest, which is not itself run. qgraph runs on one core.
"""

import warnings
from collections.abc import Iterator
from functools import partial

import numpy as np

import maxdet
from maxdet.bench.measurements import Figure, timed
from maxdet.bench.running.r_script import find_r, run_script
from maxdet.bench.storage import Record
from maxdet.inference.contrast.shuffling import Shuffler
from maxdet.problem.groups import SampleGroups

_ITEMS = 25
_SAME = 1e-3  # of a largest difference; a neighbouring alpha moves it by more
_DATA = 'give("table", as.matrix(na.omit(psych::bfi[, c(1:25, 26)])))'
_QGRAPH = """
suppressMessages(library(qgraph))
network <- function(rows) {
  suppressMessages(suppressWarnings(EBICglasso(cor(x[rows, ]), length(rows), verbose = FALSE)))
}
statistics <- function(first) {
  a <- network(first)
  b <- network(setdiff(seq_len(nrow(x)), first))
  c(max(abs(a - b)), abs(sum(abs(a)) - sum(abs(b))) / 2)
}
invisible(statistics(men + 1))  # loads every package off the clock
give("seconds", seconds({
  observed <- statistics(men + 1)
  null <- apply(dealt + 1, 1, statistics)
}))
give("observed", observed)
give("null", null)
"""


def measure(settings: Record, n: int = _ITEMS, samples: int = 1000) -> Iterator[Figure]:
    """`samples` is the number of permutations."""
    program = find_r("qgraph")
    table = run_script(program, _DATA)["table"].reshape(_ITEMS + 1, -1)
    answers = table[:-1][:n].T
    gender = table[-1]
    groups = SampleGroups.of(answers, gender, {})
    shuffler = Shuffler.of(groups, None, seed=0)
    dealt = np.array([shuffler.deal(number)[0] for number in range(samples)])
    theirs = run_script(program, _QGRAPH, x=answers, men=groups.rows[0], dealt=dealt)
    null = theirs["null"].reshape(samples, 2)
    p_values = (1 + (null >= theirs["observed"]).sum(axis=0)) / (1 + samples)
    yield from _row("qgraph", theirs["seconds"][0], *theirs["observed"], *p_values)

    by_default = partial(maxdet.compare_networks, answers, gender, standardize=True, progress=False)
    as_qgraph = partial(by_default, alphas=100, min_ratio=0.01, align=False)
    with warnings.catch_warnings(action="ignore"):
        by_default(n_permutations=2)  # loads the kernels
        runs = {"maxdet, the same steps": timed(partial(as_qgraph, n_permutations=samples))}
        with maxdet.use_threads(1):
            runs["the same, on one thread"] = timed(partial(as_qgraph, n_permutations=samples))
        runs["maxdet, its defaults"] = timed(partial(by_default, n_permutations=samples))
    for name, (seconds, ours) in runs.items():
        statistics = ours.largest_difference, ours.strength_difference
        yield from _row(name, seconds, *statistics, ours.p_structure, ours.p_strength)
        ratio = theirs["seconds"][0] / seconds
        yield Figure("Men against women", ratio, row=name, column="qgraph's time over this")
    permuted = runs["maxdet, the same steps"][1].permutations["largest_difference"]
    agreeing = 100 * float(np.mean(np.abs(permuted - null[:, 0]) < _SAME))
    yield Figure(f"Permutations whose largest differences agree within {_SAME:g}", agreeing, "%")


def _row(name: str, seconds: float, *found: float) -> Iterator[Figure]:
    yield Figure("Men against women", float(seconds), "s", name, "time")
    columns = "largest difference", "difference of strength", "p, structure", "p, strength"
    for column, value in zip(columns, found, strict=True):
        yield Figure("Men against women", float(value), row=name, column=column)
