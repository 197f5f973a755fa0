"""The inversion by panels, against NumPy."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import maxdet
from maxdet.runtime.inversion import invert_definite


def with_condition(order, condition):
    basis = np.linalg.qr(np.random.default_rng(order).standard_normal((order, order)))[0]
    eigenvalues = np.geomspace(1, 1 / condition, order)
    return (basis * eigenvalues) @ basis.T, (basis / eigenvalues) @ basis.T


def inverted(matrix):
    values = np.tril(matrix).ravel("F")
    return invert_definite(values, len(matrix)), values.reshape(matrix.shape)


@pytest.mark.parametrize("order", [1, 95, 96, 97, 192, 194, 500])
@pytest.mark.parametrize("condition", [10.0, 1e10])
def test_it_is_as_accurate_as_the_condition_allows(order, condition):
    matrix, expected = with_condition(order, condition)
    logdet, inverse = inverted(matrix)
    rounding = 10 * condition * np.finfo(float).eps
    assert_array_equal(inverse, inverse.T)
    assert_allclose(inverse, expected, rtol=0, atol=rounding * np.abs(expected).max())
    assert logdet == pytest.approx(np.linalg.slogdet(matrix)[1], abs=order * rounding)


def test_the_threads_do_not_change_a_bit():
    matrix = with_condition(500, 100.0)[0]
    with maxdet.use_threads(1):
        expected = inverted(matrix)
    with maxdet.use_threads(4):
        for _ in range(5):
            logdet, inverse = inverted(matrix)
            assert logdet == expected[0]
            assert_array_equal(inverse, expected[1])


@pytest.mark.parametrize("place", [0, 250, 499])
@pytest.mark.parametrize("entry", [-1.0, math.nan])
def test_a_matrix_that_is_not_definite(place, entry):
    matrix = np.eye(500)
    matrix[place, place] = entry
    with maxdet.use_threads(2):
        assert math.isnan(inverted(matrix)[0])
