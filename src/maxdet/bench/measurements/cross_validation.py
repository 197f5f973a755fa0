"""GraphicalLassoCV against scikit-learn's on the stock returns, with the same folds and grid."""

import warnings
from collections.abc import Iterator
from functools import partial

import numpy as np
from sklearn import covariance

import maxdet
from maxdet.bench.measurements import Figure, timed
from maxdet.bench.problems.data import load_data
from maxdet.bench.storage import Record

_GRID = np.geomspace(0.8, 0.05, 8)


def measure(settings: Record, n: int | None = None) -> Iterator[Figure]:
    returns = load_data({"name": "stock_returns", "transform": "log returns"}, settings)[:, :n]
    returns = (returns - returns.mean(axis=0)) / returns.std(axis=0)
    maxdet.warm_up()
    times = []
    for name, library in (("maxdet", maxdet), ("scikit-learn", covariance)):
        estimator = library.GraphicalLassoCV(alphas=_GRID, cv=5, n_jobs=-1)
        with warnings.catch_warnings(action="ignore"):
            estimator.fit(returns[:, :10])  # starts scikit-learn's worker processes off the clock
            times.append(timed(partial(estimator.fit, returns))[0])
        unsolved = ~np.isfinite(estimator.cv_results_["mean_test_score"][:-1])
        residual = maxdet.optimality_residual(estimator.precision_, returns, estimator.alpha_)
        yield Figure(f"{name}: 8 alphas and 5 folds", times[-1], "s")
        yield Figure(f"{name}: alphas that failed", int(unsolved.sum()))
        yield Figure(f"{name}: chosen alpha", estimator.alpha_)
        yield Figure(f"{name}: residual", residual)
    yield Figure("scikit-learn's time over maxdet's", times[1] / times[0])
