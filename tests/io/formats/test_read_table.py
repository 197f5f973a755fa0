"""`maxdet.read_table`, and its result in the fits."""

import inspect
from dataclasses import fields

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import maxdet
from maxdet.io.options import Reading


def test_each_option_of_reading_is_a_keyword():
    of_the_command = {"covariates", "covariate_file", "categories", "square"}
    options = {option.name for option in fields(Reading)} - of_the_command
    assert options <= set(inspect.signature(maxdet.read_table).parameters)


def test_missing_values(files, items):
    assert_frame_equal(maxdet.read_table(files / "items.csv"), items)
    assert_frame_equal(maxdet.read_table(files / "items.csv", missing="drop"), items.dropna())
    with pytest.raises(maxdet.InputError, match="1 missing"):
        maxdet.read_table(files / "items.csv", missing="error")
    with pytest.raises(maxdet.InputError, match="missing must be one of"):
        maxdet.read_table(files / "items.csv", missing="omit")


def test_an_error_gives_its_flags_as_keywords(files):
    with pytest.raises(maxdet.InputError) as caught:
        maxdet.read_table(files / "json.biom")
    (note,) = caught.value.__notes__
    assert "--transpose is transpose=True, --no-transpose is transpose=False" in note


@pytest.mark.parametrize(("name", "transpose"), [("gzip.rds", False), ("sparse.rds", True)])
def test_the_fits_take_the_result_with_its_names(files, items, name, transpose):
    table = maxdet.read_table(files / name, transpose=transpose, missing="drop")
    expected = maxdet.graphical_lasso(items.dropna(), 0.1, standardize=True)
    result = maxdet.graphical_lasso(table, 0.1, standardize=True)
    assert expected.n_edges and list(result.names) == list(items)
    assert_allclose(result.precision.toarray(), expected.precision.toarray(), atol=1e-6)
    estimator = maxdet.GraphicalLasso(alpha=0.1, prior=[["q1", "q2"]]).fit(table)
    assert list(estimator.feature_names_in_) == list(items)
    assert np.count_nonzero(np.triu(estimator.precision_, 1)) == 1


def test_a_covariance_and_a_mapped_array(here, items):
    items.cov().to_csv("c.csv")
    assert_frame_equal(maxdet.read_table("c.csv", covariance=True), items.cov())
    np.save("a.npy", np.random.default_rng(0).normal(size=(20, 3)).astype(np.float32))
    values = np.asarray(maxdet.read_table("a.npy"))
    while not isinstance(values, np.memmap):
        values = values.base
    assert values.filename == here / "a.npy"
