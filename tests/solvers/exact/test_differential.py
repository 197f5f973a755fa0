"""Drawn data and options on every path, against dense algebra. Only our own errors may escape."""

import os
import warnings

import kinds
import numpy as np
import pytest
from oracles import covariance, objective, random_graph, violation

import maxdet

# Each kind, with the alphas at which it is interesting and quick.
KINDS = [
    (kinds.chain, 0.09, 0.3),
    (kinds.lattice, 0.1, 0.3),
    (kinds.images, 0.45, 0.8),
    (kinds.expression, 0.5, 0.8),
    (kinds.word_counts, 0.55, 0.8),
    (kinds.near_copies, 0.25, 0.9),
    (kinds.autoregression, 0.9, 0.98),
    (kinds.clusters, 0.5, 0.7),
]
# Float32 begins at 150 variables, several threads at 320, and the sparse factor at 500.
SIZES = [2, 9, 40, 160, 340, 520]
PATHS = ["auto", "dense", "chordal", "push"]
CASES = 2 * int(os.environ.get("MAXDET_EXAMPLES", 32))


def drawn(seed):
    rng = np.random.default_rng(seed)

    def one_of(*choices):
        return choices[rng.integers(len(choices))]

    kind, low, high = KINDS[seed // len(PATHS) % len(KINDS)]
    n = one_of(*SIZES)
    samples = kind(rng, n)
    samples /= samples.std(axis=0)
    samples *= one_of(1.0, rng.uniform(0.9, 1.1, n))
    alpha = one_of(float, np.float32, np.float64)(rng.uniform(low, high))
    if rng.random() < 0.3:
        alpha = alpha * (1 + 0.3 * random_graph(rng, n, n / 2))
        unpenalised = rng.integers(n - 1, size=5)
        alpha[unpenalised, unpenalised + 1] = alpha[unpenalised + 1, unpenalised] = 0.0
    band = np.abs(np.subtract.outer(np.arange(n), np.arange(n))) <= 2
    options = {
        "path": PATHS[seed % len(PATHS)],
        "tol": one_of(float, np.float32, np.float64)(one_of(1e-2, 1e-4, 1e-7, 1e-7, 1e-10)),
        "max_iter": one_of(int, np.int64, np.uint8)(one_of(2, 100, 100, 100)),
        "standardize": one_of(False, True, np.True_),
        "prior": one_of(None, None, band | random_graph(rng, n, one_of(1, n / 3))),
    }
    if rng.random() < 0.4:
        sparser = maxdet.graphical_lasso(samples, 1.2 * np.max(alpha), tol=1e-3).precision
        options["start"] = one_of(1e-3, 1.0, 1.0, 1e3) * sparser
    return samples.astype(one_of(np.float32, np.float64)), alpha, options


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(CASES))
def test_kkt_bounds_the_true_violation(seed):
    samples, alpha, options = drawn(seed)
    with warnings.catch_warnings(record=True) as caught, maxdet.use_threads(2):
        warnings.simplefilter("always", maxdet.ConvergenceWarning)
        result = maxdet.graphical_lasso(samples, alpha, **options)
    c = covariance(samples, options["standardize"])
    assert violation(result.precision, c, alpha, options["prior"]) <= result.kkt
    assert result.objective == pytest.approx(objective(result.precision, c, alpha), abs=1e-6)
    has_warned = any(issubclass(each.category, maxdet.ConvergenceWarning) for each in caught)
    assert result.converged == (result.kkt <= options["tol"]) != has_warned
    assert result.n_iter <= options["max_iter"]
    numbers = (result.kkt, result.objective, result.logdet, result.n_iter, result.converged)
    assert [type(number) for number in numbers] == [float, float, float, int, bool]
    if options["path"] != "push" and options["max_iter"] > 2 and options["tol"] > 1e-8:
        assert result.converged


def test_a_loose_tolerance_on_a_long_chain():
    samples = kinds.chain(np.random.default_rng(0), 1200, 5000)
    result = maxdet.graphical_lasso(samples, 0.05, standardize=True, tol=0.01)
    assert violation(result.precision, covariance(samples, True), 0.05) <= result.kkt <= 0.01
