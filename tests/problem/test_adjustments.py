"""Log-ratios, covariates and factors, against plain dense algebra."""

import pickle
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse, stats

import maxdet
from maxdet.problem.adjusting import components
from maxdet.problem.frames import Named
from maxdet.problem.observations import Observations
from maxdet.runtime import memory


def study(seed=0, count=60, n=12):
    """Counts that depend on an age, a batch and a hidden factor; and the first two."""
    rng = np.random.default_rng(seed)
    age, batch = rng.normal(50, 10, count), rng.permutation(count) % 3
    logs = rng.normal(3, 0.5, (count, n)) + rng.normal(0, 0.5, (3, n))[batch]
    logs[:, 1:] += 0.5 * (logs[:, :-1] - 3)
    logs += np.outer(age - 50, rng.normal(0, 0.03, n))
    logs += np.outer(rng.normal(size=count), rng.normal(0, 0.7, n))
    covariates = pd.DataFrame({"age": age, "batch": np.array(["a", "b", "c"])[batch]})
    return rng.poisson(np.exp(logs)).astype(float), covariates


def design_of(covariates):
    return np.column_stack(
        [np.ones(len(covariates)), pd.get_dummies(covariates, drop_first=True)]
    ).astype(float)


def clr(counts):
    logs = np.log(counts + 1)
    return logs - logs.mean(axis=1, keepdims=True)


def adjusted(values, design, n_factors, training=slice(None)):
    """All the rows, adjusted with what the training rows give."""
    residuals = values - design @ np.linalg.lstsq(design[training], values[training])[0]
    scale = residuals[training].std(axis=0)
    axes = np.linalg.svd(residuals[training] / scale, full_matrices=False)[2][:n_factors]
    return residuals - (residuals / scale) @ axes.T @ axes * scale


def matrix_of(covariance):
    n = covariance.n
    return covariance.entries(*np.indices((n, n)).reshape(2, -1)).reshape(n, n)


COUNTS, COVARIATES = study()
ALL = {"transform": "clr", "covariates": COVARIATES, "n_factors": 2}
RESIDUALS = adjusted(clr(COUNTS), design_of(COVARIATES), 2)


@settings(deadline=None, derandomize=True)
@given(
    st.integers(0, 100),
    st.sampled_from([(20, 45), (80, 9)]),
    st.sampled_from([np.asarray, np.asfortranarray, sparse.csr_array]),
    st.sampled_from([None, "clr"]),
    st.booleans(),
    st.integers(0, 3),
    st.booleans(),
)
def test_any_rows_are_adjusted_anew(seed, shape, layout, transform, has_covariates, k, resampled):
    counts, covariates = study(seed, *shape)
    observations = Observations.of(
        layout(counts),
        transform=transform,
        covariates=covariates if has_covariates else None,
        n_factors=k,
    )
    rows = np.random.default_rng(seed).integers(0, shape[0], shape[0]) if resampled else None
    own = slice(None) if rows is None else rows
    design = design_of(covariates)[own, : 4 if has_covariates else 1]
    expected = adjusted((clr(counts) if transform else counts)[own], design, k)
    covariance = observations.covariance(rows)
    wanted = np.cov(expected.T, bias=True)
    assert_allclose(matrix_of(covariance), wanted, atol=1e-9 * wanted.max())
    assert covariance.degrees_of_freedom == shape[0] - np.linalg.matrix_rank(design) - k


@pytest.mark.parametrize("shape", [(50, 90), (90, 50)])
def test_large_tables_get_the_same_factors_without_a_gram_matrix(shape, monkeypatch):
    monkeypatch.setattr(components, "_LARGEST_GRAM", 10)
    monkeypatch.setattr(components, "_BLOCK_VALUES", 500)
    monkeypatch.setattr(components.linalg, "eigh", None)
    counts = study(1, *shape)[0]
    expected = np.corrcoef(adjusted(counts, np.ones((shape[0], 1)), 2).T)
    assert_allclose(maxdet.correlation_matrix(counts, n_factors=2), expected, atol=1e-9)


def test_every_function_fits_the_residuals_and_says_so():
    plain = maxdet.graphical_lasso(RESIDUALS, 0.2, standardize=True)
    options = ALL | {"standardize": True}
    results = [
        maxdet.graphical_lasso(COUNTS, 0.2, **options),
        maxdet.graphical_lasso_path(COUNTS, [0.4, 0.2], **options).results[-1],
        maxdet.select_alpha(COUNTS, "cv", [0.2], **options).result,
        maxdet.GraphicalLasso(0.2, **options).fit(COUNTS).result_,
        maxdet.GraphicalLassoSelect(alphas=[0.2], **options).fit(COUNTS).result_,
    ]
    for result in results:
        assert_allclose(result.precision.toarray(), plain.precision.toarray(), atol=1e-5)
        assert (result.transform, result.covariates, result.n_factors) == (
            "clr",
            ["age", "batch"],
            2,
        )
        assert_allclose(result.scales, RESIDUALS.std(axis=0))
    assert plain.n_edges > 5
    assert (plain.transform, plain.covariates, plain.n_factors) == (None, None, 0)
    assert maxdet.optimality_residual(plain.precision, COUNTS, 0.2, **options) < 1e-6
    assert_allclose(maxdet.correlation_matrix(COUNTS, **ALL), np.corrcoef(RESIDUALS.T), atol=1e-12)
    own, other = maxdet.threshold(COUNTS, 0.02, **ALL), maxdet.threshold(RESIDUALS, 0.02)
    assert_allclose(own.matrix.toarray(), other.matrix.toarray(), atol=1e-12)


def test_a_result_keeps_the_scales_that_standardising_divided_by():
    covariance = np.cov(COUNTS.T, bias=True)
    gappy = np.where(np.eye(*COUNTS.shape), np.nan, COUNTS)
    for data, options, scales in [
        (COUNTS, {}, COUNTS.std(axis=0)),
        (covariance, {"precomputed": True}, COUNTS.std(axis=0)),
        (gappy, {"missing": "pairwise"}, np.nanstd(gappy, axis=0)),
    ]:
        assert_allclose(
            maxdet.graphical_lasso(data, 0.5, standardize=True, **options).scales, scales
        )
    assert maxdet.graphical_lasso(RESIDUALS, 0.5).scales is None
    assert maxdet.graphical_lasso(COUNTS, 0.5, correlation="spearman").scales is None


def test_neither_factors_nor_covariates_depend_on_units():
    units = np.geomspace(1e-6, 1e6, COUNTS.shape[1])
    moved = COVARIATES.assign(age=1e9 + 1e3 * COVARIATES.age)
    own = maxdet.correlation_matrix((COUNTS + 1e6) * units, covariates=moved, n_factors=2)
    other = maxdet.correlation_matrix(COUNTS, covariates=COVARIATES, n_factors=2)
    assert_allclose(own, other, atol=1e-8)


@pytest.mark.parametrize("layout", [np.asarray, sparse.csr_array])
def test_normal_scores_are_taken_before_the_regression(layout):
    counts = np.maximum(COUNTS - 15, 0)
    scores = stats.norm.ppf(stats.rankdata(counts, axis=0) / (len(counts) + 1))
    expected = np.corrcoef(adjusted(scores, design_of(COVARIATES), 1).T)
    found = maxdet.correlation_matrix(
        layout(counts), "normal_scores", covariates=COVARIATES, n_factors=1
    )
    assert_allclose(found, expected, atol=1e-10)


def test_ranks_are_those_of_the_log_ratios():
    expected = 2 * np.sin(np.pi / 6 * stats.spearmanr(clr(COUNTS)).statistic)
    assert_allclose(
        maxdet.correlation_matrix(COUNTS, "spearman", transform="clr"), expected, atol=1e-12
    )


@pytest.mark.parametrize("standardize", [False, True])
@pytest.mark.parametrize("held", [1, 15])
def test_held_out_rows_are_adjusted_with_what_the_training_rows_gave(standardize, held):
    test, training = np.arange(held), np.arange(held, 60)
    residuals = adjusted(clr(COUNTS), design_of(COVARIATES), 2, training)
    if standardize:
        residuals /= residuals[training].std(axis=0)
    own = residuals[test] - (residuals[test].mean(axis=0) if held > 1 else 0)
    found = Observations.of(COUNTS, standardize=standardize, **ALL).held_out(test, training)
    assert_allclose(matrix_of(found), own.T @ own / held, atol=1e-10)


def test_a_category_absent_from_the_training_rows_counts_as_the_average_one():
    for absent in "abc":
        is_test = (COVARIATES.batch == absent).to_numpy() | (np.arange(60) < 9)
        observations = Observations.of(COUNTS, covariates=COVARIATES.batch)
        means = pd.DataFrame(COUNTS[~is_test]).groupby(COVARIATES.batch[~is_test].to_numpy()).mean()
        means.loc[absent] = COUNTS[~is_test].mean(axis=0)
        expected = np.cov((COUNTS - means.loc[COVARIATES.batch].to_numpy())[is_test].T, bias=True)
        assert_allclose(matrix_of(observations.held_out(is_test, ~is_test)), expected, atol=1e-7)
        assert observations.covariance(~is_test).degrees_of_freedom == (~is_test).sum() - 2


def test_a_variable_explained_in_a_resample_alone_has_no_covariances_there():
    values = COUNTS.copy()
    values[1:, 0] = 3 * COVARIATES.age[1:]
    values[1:, 1] = 0.1
    observations = Observations.of(values, covariates=COVARIATES, n_factors=1)
    found = observations.covariance(np.arange(1, 60)).correlations(np.arange(12))
    assert_array_equal(found[:2], np.eye(12)[:2])


def test_every_form_of_covariates_gives_the_same():
    import polars as pl
    import pyarrow as pa

    design, columns = design_of(COVARIATES)[:, 1:], COVARIATES.to_dict("list")
    codes = pd.Categorical(COVARIATES.batch.map({"a": 1, "b": 2, "c": 7}), [1, 2, 3, 7])
    forms = [design, sparse.csr_array(design), columns, COVARIATES.to_numpy().tolist()]
    forms += [COVARIATES.to_numpy(), COVARIATES.convert_dtypes(), COVARIATES.assign(batch=codes)]
    forms += [pl.DataFrame(columns), pa.table(columns), Named(design, ["x", "y", "z"])]
    expected = np.corrcoef(adjusted(COUNTS, design_of(COVARIATES), 0).T)
    for form in forms:
        assert_allclose(maxdet.correlation_matrix(COUNTS, covariates=form), expected, atol=1e-12)
    expected = np.corrcoef(adjusted(COUNTS, design_of(COVARIATES[["batch"]]), 0).T)
    for form in (
        COVARIATES.batch,
        columns["batch"],
        np.array(columns["batch"]),
        pl.Series(columns["batch"]),
    ):
        assert_allclose(maxdet.correlation_matrix(COUNTS, covariates=form), expected, atol=1e-12)


def test_rows_are_matched_by_label_where_both_have_labels():
    labels = [f"s{k}" for k in range(60)]
    frame, named = pd.DataFrame(COUNTS, labels), COVARIATES.set_axis(labels)
    expected = maxdet.correlation_matrix(COUNTS, covariates=COVARIATES)
    more = pd.concat([named, named[:2].set_axis(["x", "y"])])
    for data, covariates in [
        (frame, more.sample(frac=1, random_state=0)),
        (frame, COVARIATES),
        (COUNTS, named),
        (pd.DataFrame(COUNTS), COVARIATES[::-1]),
        (pd.DataFrame(COUNTS)[::-1], COVARIATES),
    ]:
        assert_allclose(
            maxdet.correlation_matrix(data, covariates=covariates), expected, atol=1e-12
        )
    for data, covariates, message in [
        (frame, named.rename(index={"s3": "S3"}), "no row for the sample 's3'"),
        (frame, pd.concat([named, named[:1]]), "two rows labelled 's0'"),
        (pd.DataFrame(COUNTS[10:]), COVARIATES, "60 rows, but there are 50 samples"),
    ]:
        with pytest.raises(maxdet.InputError, match=message):
            maxdet.correlation_matrix(data, covariates=covariates)


def test_a_row_that_misses_a_covariate_is_dropped_like_any_other():
    counts, covariates = COUNTS.copy(), COVARIATES.copy()
    counts[2, 5] = covariates.loc[4, "age"] = np.nan
    covariates.loc[9, "batch"] = None
    kept = np.delete(np.arange(60), [2, 4, 9])
    options = ALL | {"standardize": True}
    own = maxdet.select_alpha(
        counts,
        "cv",
        [0.2],
        folds=[(np.arange(20, 60), np.arange(20))],
        missing="drop",
        **options | {"covariates": covariates},
    )
    other = maxdet.select_alpha(
        COUNTS[kept],
        "cv",
        [0.2],
        folds=[(np.arange(17, 57), np.arange(17))],
        **options | {"covariates": COVARIATES.iloc[kept]},
    )
    assert own.result.n_samples == 57
    assert_allclose(own.table.log_likelihood, other.table.log_likelihood)


AGE = COVARIATES.age


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (
            {"covariates": COVARIATES.assign(months=12 * AGE + 3)},
            "'age' and 'months' are collinear",
        ),
        ({"covariates": COVARIATES.assign(b=COVARIATES.batch == "b")}, "'batch' and 'b' are coll"),
        ({"covariates": COVARIATES.assign(short=AGE.astype("float32"))}, "'age' and 'short'"),
        ({"covariates": COVARIATES.assign(site="x")}, "'site' is constant"),
        ({"covariates": np.ones(60)}, "'0' is constant"),
        ({"covariates": AGE.mask(AGE.index == 7)}, "'age' misses 1 value, the first in row 7"),
        ({"covariates": AGE.mask(AGE.index == 7, np.inf)}, "'age' is infinite in row 7"),
        ({"covariates": [*AGE[1:], "unknown"]}, "mixes numbers with text such as 'unknown'"),
        ({"covariates": {"id": list(map(str, range(60)))}}, "'id' has 60 categories"),
        ({"covariates": pd.date_range("2020", periods=60)}, "give it as a real number"),
        ({"covariates": ["age", "batch"]}, "2 rows, but there are 60 samples. It takes values"),
        ({"covariates": "age"}, "must be a table of values"),
        ({"covariates": COVARIATES[["age", "age"]]}, "Two covariates are named 'age'"),
        ({"covariates": 2 * COUNTS[:, 3] + 1}, "Column 3 is wholly explained by the covariates"),
        ({"covariates": AGE, "assume_centered": True}, "regressed out with the mean"),
        ({"n_factors": 12}, "allow 11 at most"),
        ({"n_factors": -1}, "n_factors must be an integer"),
        ({"n_factors": 1.5}, "n_factors must be an integer"),
        ({"transform": "log"}, "transform must be one of 'clr'"),
        ({"n_factors": 1, "correlation": "spearman"}, "normal_scores"),
        ({"transform": "clr", "correlation": "polychoric"}, "not ordinal"),
        ({"covariates": AGE, "missing": "pairwise"}, 'use missing="drop"'),
        *(({name: ALL[name], "precomputed": True}, f"{name} applies to samples") for name in ALL),
    ],
)
def test_what_has_no_meaning_is_refused(options, message):
    with pytest.raises(maxdet.InputError, match=message):
        maxdet.graphical_lasso(COUNTS, 0.3, **options)


def test_factors_that_explain_everything_are_refused():
    with pytest.raises(maxdet.InputError, match=r"\(and 11 more\) is wholly explained by the fact"):
        maxdet.threshold(COUNTS[:, :2] @ COUNTS[:2], 0.3, n_factors=3)


@pytest.mark.parametrize("layout", [np.asarray, sparse.csr_array])
def test_what_are_not_counts_is_named(layout):
    for value, message in [
        (-0.5, "column 4 has the negative value -0.5"),
        (np.nan, "row 2, column 4"),
    ]:
        counts = COUNTS.copy()
        counts[2, 4] = value
        with pytest.raises(maxdet.InputError, match=message):
            maxdet.threshold(layout(counts), 0.3, transform="clr")
    with pytest.warns(UserWarning, match="proportions"):
        maxdet.threshold(layout(COUNTS / COUNTS.sum(axis=1)[:, None]), 0.3, transform="clr")
    with pytest.warns(UserWarning, match="Column 0 is zero in every sample"):
        maxdet.threshold(layout(COUNTS * np.arange(12)), 0.3, transform="clr")


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("options", [{"transform": "clr"}, {"n_factors": 1}])
def test_the_singular_covariance_has_no_plain_inverse(options, dtype):
    with pytest.raises(maxdet.InfeasibleError):
        maxdet.graphical_lasso(COUNTS.astype(dtype), 0, **options)


@pytest.mark.slow
def test_a_wide_memory_map_is_copied_once_in_its_own_type(tmp_path):
    counts, covariates = study(2, 100, 60_000)
    np.save(tmp_path / "counts.npy", counts.astype(np.float32))
    mapped = np.load(tmp_path / "counts.npy", mmap_mode="r")
    Observations.of(mapped[:, :20], covariates=covariates, n_factors=2)  # loads the kernels
    tracemalloc.start()
    with maxdet.use_threads(1):
        found = Observations.of(mapped, covariates=covariates, n_factors=2).covariance()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert found.data.dtype == np.float32 and peak < 2.2 * mapped.nbytes
    expected = adjusted(counts, design_of(covariates), 2)[:, :30]
    assert_allclose(found.correlations(np.arange(30)), np.corrcoef(expected.T), atol=1e-5)


@pytest.mark.parametrize("options", [{"transform": "clr"}, {"n_factors": 1}])
def test_a_dense_copy_that_would_not_fit_is_refused(options, monkeypatch):
    monkeypatch.setattr(memory, "available_bytes", lambda: 50e6)
    with pytest.raises(maxdet.TooLargeError, match="dense copy of 3,000 samples"):
        maxdet.threshold(sparse.eye_array(3000, 2999), 0.3, **options)


def test_what_workers_are_sent_gives_the_same_resamples():
    observations, rows = Observations.of(COUNTS, **ALL), np.arange(5, 50)
    sent = pickle.loads(pickle.dumps(observations))
    assert_array_equal(sent.covariance(rows).data, observations.covariance(rows).data)
    assert_array_equal(sent.covariance().data, observations.covariance().data)
