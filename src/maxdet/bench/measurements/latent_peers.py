"""The latent-variable model against its peers, each brought to a residual of 1e-6.

The data are the correlations of the stock returns' normal scores, and of the most variable
leukaemia genes. One dense scorer gives every residual and objective. A peer's tolerance is
tightened tenfold until the residual is reached, from the one that it needed on the row before, and
only that last run is timed. Each run has a process of its own, whose start-up and compiling are off
the clock. A peer is stopped at a time limit, and is not run on larger problems after that. Its time
is then the limit, so its ratio and the geometric mean are lower bounds.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy import stats

from maxdet.bench.latent.methods import OURS, rivals
from maxdet.bench.latent.running import OUR_TIME_LIMIT, RESIDUAL, Run, run_to_residual
from maxdet.bench.measurements import Figure
from maxdet.bench.problems.data import load_data, most_variable, public_table
from maxdet.bench.storage import Record
from maxdet.runtime.jit import Array

Case = tuple[str, Array, float, float]  # a title, samples, alpha and mu


def measure(settings: Record, time_limit: float = 90) -> Iterator[Figure]:
    yield from compare(public_cases(settings), time_limit)


def public_cases(settings: Record) -> list[Case]:
    returns = load_data({"name": "stock_returns", "transform": "log returns"}, settings)
    genes = public_table("leukaemia", settings)
    scores = stats.norm.ppf(stats.rankdata(returns, axis=0) / (len(returns) + 1))
    return [
        ("452 stocks", scores, 0.1, 3.0),
        ("1,000 genes", most_variable(genes, 1000), 0.3, 15.0),
        ("2,000 genes", most_variable(genes, 2000), 0.2, 20.0),
    ]


def compare(cases: list[Case], time_limit: float) -> Iterator[Figure]:
    ours = [run_to_residual(OURS, *case[1:], OUR_TIME_LIMIT) for case in cases]
    for case, run in zip(cases, ours, strict=True):
        yield from figures(case, "maxdet", run)
    for rival in rivals():
        ratios = []
        last: Run | None = None
        for case, own in zip(cases, ours, strict=True):
            if last is None or last.score is not None:
                last = run_to_residual(rival, *case[1:], time_limit, last.tol if last else np.inf)
            yield from figures(case, rival, last)
            is_solved = own.score is not None and own.score.residual <= RESIDUAL
            ratios.append(last.seconds / own.seconds if is_solved else np.nan)
            yield Figure("Time over maxdet's", ratios[-1], "", case[0], rival)
        yield Figure("Time over maxdet's", float(stats.gmean(ratios)), "", "Geometric mean", rival)


def figures(case: Case, method: str, run: Run) -> Iterator[Figure]:
    title, _, alpha, mu = case
    row = {"data": title, "alpha": f"{alpha:g}", "mu": f"{mu:g}", "method": method}
    if run.score is None:
        row["method"] += ", stopped"
    figure = partial(Figure, "Runs", row=row)
    yield figure(run.seconds, "s", column="time")
    if run.score is not None:
        for name, value in run.score._asdict().items():
            yield figure(value, column=name)
        yield figure(run.peak, "MB", column="peak memory")
