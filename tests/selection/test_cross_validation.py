import numpy as np
import pytest
from numpy.testing import assert_allclose
from oracles import random_samples
from scipy import sparse

from maxdet.selection.cross_validation import select_by_cross_validation

pytestmark = pytest.mark.filterwarnings("ignore:The chosen alpha")
GRID = [0.5, 0.1, 0.02]
RARE = np.insert(random_samples(0, 50, 4, degree=3), 1, [2, 1, 3] + [0] * 47, axis=1)


@pytest.mark.parametrize("prior", [None, np.eye(5, k=1) + np.eye(5, k=2)])
def test_a_variable_that_is_constant_in_a_fold_sits_that_fold_out(prior):
    result, search = select_by_cross_validation(RARE, GRID, standardize=True, prior=prior)
    assert result.converged and result.precision.shape == (5, 5)
    others = [0, 2, 3, 4]
    prior = None if prior is None else prior[np.ix_(others, others)]
    without = select_by_cross_validation(RARE[:, others], GRID, standardize=True, prior=prior)
    for alpha in GRID:
        assert search.scores[alpha][0] == pytest.approx(without.search.scores[alpha][0])


def test_sparse_samples_score_as_dense_ones():
    found, expected = (
        select_by_cross_validation(data, GRID).search for data in (sparse.csr_array(RARE), RARE)
    )
    assert_allclose(list(found.scores.values()), list(expected.scores.values()), rtol=1e-6)
    assert_allclose(found.unpenalised(), expected.unpenalised())
