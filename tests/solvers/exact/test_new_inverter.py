"""The recipe in docs/architecture.md for a new way to invert, followed with NumPy's inverse."""

import kinds
import numpy as np
from oracles import covariance, violation

import maxdet
from maxdet.problem.pairs import Pairs
from maxdet.solvers import settings
from maxdet.solvers.exact.driver import HAND_OVERS, Row
from maxdet.solvers.exact.newton.strategy import NewtonCG


def matrix_of(pattern, values):
    return pattern.pairs(values).to_matrix(values[: pattern.n]).toarray()


class PlainInverter:
    has_cheap_logdet = needs_whole_pattern = True
    blas_width = 1

    def __init__(self, pattern):
        self.pattern = pattern

    @classmethod
    def of(cls, problem, pattern):
        return cls(pattern)

    @staticmethod
    def seconds(problem, start, to_beat):
        return 1e-3 * problem.n**3

    def on(self, pattern):
        return PlainInverter(pattern)

    def invert(self, x, accuracy):
        matrix = matrix_of(self.pattern, x)
        return PlainInverse(self, matrix) if np.linalg.eigvalsh(matrix)[0] > 0 else None


class PlainInverse:
    error = error_outside = 0.0
    product_cost = 1e-6

    def __init__(self, inverter, matrix):
        self.inverter = inverter
        self.w = np.linalg.inv(matrix)
        self.values = self.w[inverter.pattern.rows, inverter.pattern.columns]
        self.logdet = float(np.linalg.slogdet(matrix)[1])

    def hessian(self, support, entries):
        return lambda d: (self.w @ matrix_of(support, d) @ self.w)[support.rows, support.columns]

    def suspects(self, sieve):
        yield Pairs.of(np.where(np.abs(self.w) > np.outer(sieve.floor, sieve.floor), self.w, 0))


def test_a_new_way_to_invert_is_one_file_one_row_and_one_name(monkeypatch):
    row = Row(NewtonCG(PlainInverter), "plain", ("ascent",))
    monkeypatch.setitem(HAND_OVERS, "plain Newton-CG", row)
    monkeypatch.setattr(settings, "INVERSIONS", (*settings.INVERSIONS, "plain"))
    samples = kinds.images(np.random.default_rng(0), 100)
    result = maxdet.graphical_lasso(samples, 0.2, standardize=True, path="plain")
    assert result.paths == {"plain": 100} and result.trace["stage"].tolist() == ["plain Newton-CG"]
    assert violation(result.precision, covariance(samples, True), 0.2) <= result.kkt <= 1e-7
    assert "plain" not in maxdet.graphical_lasso(samples, 0.2, standardize=True).paths
