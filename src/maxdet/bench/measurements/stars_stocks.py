"""StARS on the stock returns against R's huge.select, with the same grid and subsamples.

Both penalise the diagonal, as huge always does. Only maxdet's time includes the fit of all samples.
"""

import warnings
from collections.abc import Iterator
from functools import partial

import numpy as np

import maxdet
from maxdet.bench.measurements import Figure, timed
from maxdet.bench.problems.data import load_data
from maxdet.bench.running.r_script import find_r, run_script
from maxdet.bench.storage import Record

# Drawing again from the same seed gives huge's subsamples. The instabilities' agreement shows it.
_HUGE = """
suppressMessages(library(huge))
path <- huge(x, nlambda = 10, lambda.min.ratio = 0.1, method = "glasso", verbose = FALSE)
set.seed(0)
give("seconds", seconds(found <- huge.select(path, "stars", rep.num = 20, verbose = FALSE)))
set.seed(0)
give("subsamples", replicate(20, sample(nrow(x), floor(10 * sqrt(nrow(x))))))
give("alphas", path$lambda)
give("instability", found$variability)
give("alpha", found$opt.lambda)
"""


def measure(settings: Record, n: int | None = None) -> Iterator[Figure]:
    program = find_r("huge")
    returns = load_data({"name": "stock_returns", "transform": "log returns"}, settings)[:, :n]
    theirs = run_script(program, _HUGE, x=returns)
    select = partial(
        maxdet.select_alpha,
        returns,
        "stars",
        theirs["alphas"],
        subsamples=theirs["subsamples"].astype(int).reshape(20, -1) - 1,
        standardize=True,
        penalize_diagonal=True,
    )
    with warnings.catch_warnings(action="ignore"):
        select()  # loads the kernels, as R's start-up is off its clock
        seconds, ours = timed(select)
    difference = np.abs(ours.table["instability"] - theirs["instability"]).max()
    yield Figure("maxdet: 20 subsamples by 10 alphas", seconds, "s")
    yield Figure("huge.select: 20 subsamples by 10 alphas", theirs["seconds"][0], "s")
    yield Figure("huge's time over maxdet's", theirs["seconds"][0] / seconds)
    yield Figure("maxdet: chosen alpha", ours.alpha)
    yield Figure("huge.select: chosen alpha", theirs["alpha"][0])
    yield Figure("Largest difference in instability", float(difference))
