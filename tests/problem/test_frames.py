"""Tables of every library, labelled priors and penalties, and sparse samples."""

import tracemalloc

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from distributed import Client
from numpy.testing import assert_allclose, assert_array_equal
from oracles import random_samples
from scipy import sparse

import maxdet
from maxdet.problem.samples import Samples

NAMES = list("abcde")
TABLE = pd.DataFrame(random_samples(0, 100, 5, degree=4), columns=NAMES)
CHAIN = pd.DataFrame(np.eye(5, k=1) + np.eye(5, k=-1), NAMES, NAMES)
LIBRARIES = {
    "pandas": lambda table: table.convert_dtypes(),
    "polars": pl.from_pandas,
    "lazy polars": lambda table: pl.from_pandas(table).lazy(),
    "pyarrow": pa.Table.from_pandas,
    "pyarrow batch": pa.RecordBatch.from_pandas,
    "pyarrow with an index": lambda table: pa.Table.from_pandas(table, preserve_index=True),
}


def precision(data=TABLE, alpha=0.01, **options):
    return maxdet.graphical_lasso(data, alpha, **options).precision.toarray()


@pytest.mark.parametrize("convert", LIBRARIES.values(), ids=LIBRARIES)
def test_tables_keep_their_names_and_call_nulls_missing(convert):
    result = maxdet.graphical_lasso(convert(TABLE), 0.01)
    assert list(result.names) == NAMES
    assert_allclose(result.precision.toarray(), precision(), atol=1e-9)
    holed = TABLE.assign(c=pd.array([1, None, None, *range(97)], "Int64"))
    with pytest.raises(maxdet.InputError, match=r"has 2 .* row 1, column 'c': .*missing"):
        precision(convert(holed))
    with pytest.raises(maxdet.InputError, match=r"'group' .* not numeric"):
        precision(convert(TABLE.assign(group="x")))


@pytest.mark.parametrize(
    ("rows", "columns"), [("cadbe", "abcde"), ("cadbe", "ebdac"), ("baced",) * 2]
)
def test_labelled_matrices_are_aligned_on_both_axes(rows, columns):
    weights = 0.2 - 0.19 * CHAIN
    prior, alpha = (matrix.loc[list(rows), list(columns)] for matrix in (CHAIN, weights))
    assert_array_equal(precision(prior=prior), precision(prior=CHAIN.to_numpy()))
    assert_array_equal(precision(alpha=alpha), precision(alpha=weights.to_numpy()))


def test_axes_without_names():
    expected, order = precision(prior=CHAIN.to_numpy()), list("cadbe")
    for prior in (
        pd.DataFrame(CHAIN.to_numpy()),
        pl.DataFrame(CHAIN.to_numpy()),
        CHAIN[order].reset_index(drop=True),
        CHAIN.loc[order].set_axis(range(5), axis=1),
        pl.from_pandas(CHAIN.loc[order, order]),
    ):
        assert_array_equal(precision(prior=prior), expected)
    for data in (TABLE.to_numpy(), pd.DataFrame(TABLE.to_numpy())):
        assert_allclose(precision(data, prior=CHAIN.loc[order]), expected, atol=1e-9)


@pytest.mark.parametrize(
    ("prior", "message"),
    [
        (CHAIN.rename(index={"b": "B"}), "row named 'B'"),
        (CHAIN.rename(columns={"b": "B"}), "column named 'B'"),
        (CHAIN.iloc[:4, :4], "no row for the variable 'e'"),
    ],
)
def test_names_that_differ_are_refused(prior, message):
    for options in ({"prior": prior}, {"alpha": prior}):
        with pytest.raises(maxdet.InputError, match=message):
            precision(**options)


def counts(rows, columns, density):
    rng = np.random.default_rng(0)
    values = sparse.random_array((rows, columns), density=density, rng=rng, format="csr")
    values.data = np.ceil(5 * values.data)
    return values


@pytest.mark.parametrize("form", [sparse.csr_matrix, sparse.csc_array, sparse.coo_array])
@pytest.mark.parametrize("kernel", ["auto", "float32"])
def test_sparse_samples_give_the_dense_result(form, kernel, tmp_path):
    values = counts(301, 450, 0.2).astype(np.int32)
    options = {"standardize": True, "kernel": kernel, "checkpoint": tmp_path}
    expected = precision(values.toarray(), 0.17, **options)
    assert np.count_nonzero(expected) > 600
    assert_allclose(precision(form(values), 0.17, **options), expected, atol=1e-9)
    samples, some = Samples.of(form(values), False, False), np.array([7, 2, 449])
    centred = (values.toarray() - values.mean(axis=0))[40:300, some].T
    assert_allclose(samples.centred(some, 40, 300), centred, atol=1e-12)


@pytest.mark.slow
def test_sparse_samples_are_never_made_dense():
    values = counts(20_000, 1500, 0.01)
    precision(values[:3000, :500], 0.5, standardize=True, memory_limit=6e7)  # compiles
    tracemalloc.start()
    precision(values, 0.5, standardize=True, memory_limit=6e7)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * 20_000 * 1500 / 3


def test_sparse_samples_on_a_cluster():
    values = counts(200, 500, 0.2)
    with Client(processes=False, n_workers=1, threads_per_worker=1, dashboard_address=None) as own:
        found = precision(values, 0.25, standardize=True, client=own)
    assert_allclose(found, precision(values.toarray(), 0.25, standardize=True), atol=1e-9)


def test_bad_sparse_samples_are_named():
    values = counts(30, 4, 0.5).tolil()
    values[:, 2] = 0
    with pytest.raises(maxdet.InputError, match="Column 2 is constant"):
        precision(values)
    values[5, 1] = np.nan
    with pytest.raises(maxdet.InputError, match="row 5, column 1"):
        precision(values)
