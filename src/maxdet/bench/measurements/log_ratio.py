"""The log-ratio with StARS on microbiome counts, against R's huge on the same grid and subsamples.

These are SpiecEasi's steps, with its limit of 0.05 on the instability. R takes its own log-ratios,
and fits a path of 10 alphas to each of 20 subsamples with huge, as huge.select does. Both penalise
the diagonal, as huge always does. Only maxdet's time includes the log-ratios, the tally of edges,
the fit of all samples and the checks behind its notes. The generated taxa are log-normal with a
random network, and are counted at uneven depths. huge is stopped at a time limit, and its time is
then that of the subsamples that it had finished.
"""

import warnings
from collections.abc import Iterator
from functools import partial

import numpy as np

import maxdet
from maxdet.bench.datasets import gut_counts
from maxdet.bench.measurements import Figure, timed
from maxdet.bench.problems.networks import NETWORKS, draw_samples
from maxdet.bench.running.r_script import find_r, run_script
from maxdet.bench.storage import Record
from maxdet.runtime.jit import Array
from maxdet.selection.stars import draw_subsamples

_N_SUBSAMPLES = 20
_THRESHOLD = 0.05
_GUT_ALPHAS = np.geomspace(0.9, 0.09, 10)
_GENERATED_ALPHAS = np.geomspace(0.6, 0.15, 10)
_READS_PER_TAXON = 50  # in a typical sample

_HUGE = """
suppressMessages(library(huge))
x <- log(counts + 1)
x <- x - rowMeans(x)
tallies <- as.list(0 * alphas)
times <- c()
for (k in seq_len(nrow(subsamples))) {
  times[k] <- seconds(
    fit <- huge(x[subsamples[k, ], ], lambda = alphas, method = "glasso", verbose = FALSE)
  )
  give("seconds", times)
  tallies <- Map("+", tallies, fit$path)
}
spread <- function(tally) sum(tally * (k - tally)) / k^2
give("instability", 4 * sapply(tallies, spread) / (ncol(x) * (ncol(x) - 1)))
give("edges", sapply(tallies, sum) / (2 * k))
"""


def measure(
    settings: Record, n: int = 2000, samples: int = 500, time_limit: float = 90
) -> Iterator[Figure]:
    program = find_r("huge")
    gut = gut_counts(settings).to_numpy()[:, :n]
    yield from compare(program, "American Gut", gut, _GUT_ALPHAS, time_limit)
    generated = generated_counts(n, samples)
    yield from compare(program, "Generated", generated, _GENERATED_ALPHAS, time_limit)


def generated_counts(n: int, count: int) -> Array:
    rng = np.random.default_rng(0)
    normal = draw_samples(NETWORKS["random"](n, rng), count, rng)
    abundances = np.exp(normal / normal.std(axis=0) + rng.standard_normal(n))
    depths = (_READS_PER_TAXON * n * rng.lognormal(0, 0.5, count)).astype(int)
    return np.asarray(rng.multinomial(depths, abundances / abundances.sum(axis=1, keepdims=True)))


def compare(
    program: str, name: str, counts: Array, alphas: Array, time_limit: float
) -> Iterator[Figure]:
    subsamples = np.array([drawn.rows for drawn in draw_subsamples(len(counts), _N_SUBSAMPLES, 0)])
    select = partial(
        maxdet.select_alpha,
        counts,
        "stars",
        alphas,
        threshold=_THRESHOLD,
        transform="clr",
        standardize=True,
        penalize_diagonal=True,
    )
    with warnings.catch_warnings(action="ignore"):
        select(subsamples=subsamples[:2])  # loads the kernels, as R's start-up is off its clock
        seconds, ours = timed(partial(select, subsamples=subsamples))
    given = {"counts": counts, "alphas": alphas, "subsamples": subsamples + 1}
    theirs = run_script(program, _HUGE, time_limit, **given)
    times = theirs.get("seconds", np.empty(0))

    data = f"{name}, {counts.shape[0]:,} samples of {counts.shape[1]:,} taxa"
    timing = partial(Figure, "StARS on log-ratios", row=data)
    yield timing(seconds, "s", column="maxdet")
    yield timing(float(times.sum()) if len(times) else np.nan, "s", column="huge")
    yield timing(len(times), column=f"Subsamples of {_N_SUBSAMPLES} that huge finished")
    yield timing(time_limit, "s", column="huge's time limit")
    if "edges" not in theirs:
        return
    table = ours.table
    is_stable = np.maximum.accumulate(theirs["instability"]) < _THRESHOLD
    instability = np.abs(table["instability"] - theirs["instability"]).max()
    edges = (np.abs(table["edges"] - theirs["edges"]) / np.maximum(theirs["edges"], 1)).max()
    agreement = partial(Figure, "Agreement", row=data)
    yield agreement(ours.alpha, column="maxdet's alpha")
    yield agreement(float(alphas[is_stable].min(initial=alphas[0])), column="huge's alpha")
    yield agreement(float(instability), column="Largest difference in instability")
    yield agreement(float(edges), column="Largest relative difference in mean edges")
