"""GraphicalLassoCV against scikit-learn's on the stock returns, with the same folds and grid."""

import warnings
from time import perf_counter

import numpy as np
from sklearn import covariance

import maxdet
from maxdet.bench.datasets import stock_prices

returns = np.diff(np.log(stock_prices().to_numpy()), axis=0)
returns = (returns - returns.mean(axis=0)) / returns.std(axis=0)
grid = np.geomspace(0.8, 0.05, 8)

maxdet.warm_up()
warnings.simplefilter("ignore")
for library in (maxdet, covariance):
    estimator = library.GraphicalLassoCV(alphas=grid, cv=5, n_jobs=-1)
    estimator.fit(returns[:, :10])  # starts scikit-learn's worker processes off the clock
    began = perf_counter()
    fitted = estimator.fit(returns)
    seconds = perf_counter() - began
    residual = maxdet.optimality_residual(fitted.precision_, returns, fitted.alpha_)
    print(
        f"{library.__name__}: {seconds:.2f} s, alpha {fitted.alpha_:.3g}, residual {residual:.1e}"
    )
    print("  mean scores:", fitted.cv_results_["mean_test_score"][:-1].round(2))
