"""A questionnaire's network against R's qgraph: 25 items of psych's bfi, with missing answers.

The whole analysis is polychoric correlations, EBIC over 100 alphas, and 200 bootstrap resamples at
the chosen alpha, the same for both. qgraph runs on one core. EBIC alone starts from one matrix.
"""

import warnings
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

import maxdet
from maxdet.bench.measurements import Figure, timed
from maxdet.bench.running.r_script import find_r, run_script
from maxdet.bench.storage import Record
from maxdet.runtime.jit import Array

_ITEMS, _REPEATS = 25, 15
_DATA = 'give("answers", as.matrix(psych::bfi[, 1:25]))'
_QGRAPH = """
suppressMessages(library(qgraph))
x[is.nan(x)] <- NA  # or cor_auto takes NaN for one more answer
x <- as.data.frame(x)
correlate <- function(part) cor_auto(part, verbose = FALSE)
choose <- function(s, ...) suppressWarnings(EBICglasso(s, nrow(x), verbose = FALSE, ...))
invisible(choose(correlate(x)))  # loads every package off the clock
give("whole", seconds({
  s <- correlate(x)
  found <- choose(s, returnAllResults = TRUE)
  alpha <- found$lambda[which.min(found$ebic)]
  partial <- apply(resamples + 1, 1, function(rows) {
    precision <- glasso::glasso(correlate(x[rows, ]), alpha, penalize.diagonal = FALSE)$wi
    -cov2cor((precision + t(precision)) / 2)
  })
  bounds <- apply(partial, 1, quantile, c(0.025, 0.975))
}))
give("ebic", min(sapply(seq_len(repeats), function(k) seconds(choose(s)))))
give("correlations", s)
give("bounds", bounds)
give("alpha", alpha)
give("edges", sum(found$optnet != 0) / 2)
"""


def measure(settings: Record, n: int = _ITEMS, samples: int = 200) -> Iterator[Figure]:
    """`samples` is the number of bootstrap resamples."""
    program = find_r("qgraph")
    answers = run_script(program, _DATA)["answers"].reshape(_ITEMS, -1)[:n].T
    answers = np.where(np.isnan(answers), np.nan, answers)  # R's NA is a NaN that signals
    count, n = answers.shape
    drawn = np.random.default_rng(0).integers(count, size=(samples, count))
    theirs = run_script(program, _QGRAPH, x=answers, resamples=drawn, repeats=_REPEATS)
    with warnings.catch_warnings(action="ignore"):
        _analyse(answers, drawn[:2])  # loads the kernels
        whole, (chosen, table) = timed(partial(_analyse, answers, drawn))
        matrix = theirs["correlations"].reshape(n, n)
        ebic = timed(partial(_choose, matrix, count), _REPEATS)[0]
    steps = f"correlations, EBIC and {samples} resamples"
    for what, key, ours in ((steps, "whole", whole), ("EBIC over 100 alphas", "ebic", ebic)):
        yield Figure(f"maxdet: {what}", ours, "s")
        yield Figure(f"qgraph: {what}", theirs[key][0], "s")
        yield Figure(f"qgraph's time over maxdet's: {what}", theirs[key][0] / ours)
    for what, ours in (("alpha", chosen.alpha), ("edges", chosen.result.n_edges)):
        yield Figure(f"maxdet: chosen {what}", ours)
        yield Figure(f"qgraph: chosen {what}", theirs[what][0])
    bounds = theirs["bounds"].reshape(n, n, 2)[table["source"], table["target"]]
    difference = np.abs(table[["lower", "upper"]].to_numpy() - bounds).max()
    yield Figure("Largest difference in an interval's end", float(difference))


def _choose(correlations: Array, count: int) -> "maxdet.AlphaSelection":
    largest = np.abs(np.triu(correlations, 1)).max()
    grid = np.geomspace(largest, largest / 100, 100)
    return maxdet.select_alpha(correlations, "ebic", grid, precomputed=True, n_samples=count)


def _analyse(answers: Array, drawn: Array) -> tuple["maxdet.AlphaSelection", Any]:
    correlations = np.asarray(maxdet.correlation_matrix(answers, "polychoric", "pairwise"))
    chosen = _choose(correlations, len(answers))
    options: Any = {"correlation": "polychoric", "missing": "pairwise", "resamples": drawn}
    return chosen, maxdet.bootstrap_edges(answers, chosen.alpha, **options)
