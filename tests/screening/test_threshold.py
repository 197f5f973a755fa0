import tracemalloc

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from oracles import covariance, random_graph, random_samples, seeds, soft_threshold
from scipy import sparse

import maxdet
from maxdet.bench.problems.sampling import distorted
from maxdet.problem import samples
from maxdet.screening.kernels import choice as kernels
from maxdet.screening.kernels import int8
from maxdet.screening.kernels.int8 import INT8_KERNELS

KERNELS = maxdet.screening_kernels()
AWKWARD = [None, "heavy_tails", "huge_mean", "scales", "counts", "duplicates"]


def check(result, expected):
    found, scale = result.matrix.toarray(), np.sqrt(expected.diagonal())
    assert_array_equal(found != 0, expected != 0)
    assert_allclose(found / np.outer(scale, scale), expected / np.outer(scale, scale), atol=1e-11)


@pytest.mark.parametrize("kernel", KERNELS)
@given(seeds, st.integers(3, 300), st.integers(2, 250), st.sampled_from(AWKWARD), st.booleans())
def test_values_either_side_of_the_cut(kernel, seed, count, n, kind, standardize):
    rng = np.random.default_rng(seed)
    data = distorted(random_samples(seed, count, n), kind, rng)
    data[0, np.ptp(data, axis=0) == 0] += 1
    c = covariance(data, standardize)
    sizes = np.sort(np.abs(c[np.triu_indices(n, 1)]))
    for side in (1 - 1e-9, 1 + 1e-9):
        alpha = side * sizes[-1 - len(sizes) // 100] or 1.0
        result = maxdet.threshold(data, alpha, standardize=standardize, kernel=kernel)
        check(result, soft_threshold(c, alpha))


@pytest.mark.parametrize("kernel", KERNELS)
@given(seeds)
def test_weights_either_side_of_their_entries(kernel, seed):
    data, rng = random_samples(seed, 200, 220), np.random.default_rng(seed)
    c = covariance(data)
    below, above = (random_graph(rng, 220, 2) for _ in range(2))
    weights = np.where(below, np.abs(c) * (1 - 1e-8), np.where(above, np.abs(c) * (1 + 1e-8), 9))
    result = maxdet.threshold(data, weights, kernel=kernel)
    check(result, soft_threshold(c, weights))
    assert result.kernel == kernel


@pytest.mark.parametrize("kernel", KERNELS)
@given(seeds, st.integers(-70, 70), st.integers(0, 70))
def test_scales_beyond_the_range_of_float32(kernel, seed, centre, spread):
    powers = centre + np.random.default_rng(seed).integers(-spread, spread + 1, 90)
    data = random_samples(seed, 60, 90) * 10.0 ** np.clip(powers, -70, 70)
    c = covariance(data)
    alpha = np.sort(np.abs(c[np.triu_indices(90, 1)]))[-100] * (1 - 1e-9)
    check(maxdet.threshold(data, alpha, kernel=kernel), soft_threshold(c, alpha))


@pytest.mark.parametrize("kernel", KERNELS)
@given(seeds, st.integers(0, 400))
def test_n_edges_breaks_ties_by_position(kernel, seed, n_edges):
    data = np.tile(random_samples(seed, 50, 150), 3)
    result = maxdet.threshold(data, n_edges=n_edges, kernel=kernel, memory_limit=3e7)
    rows, columns = np.triu_indices(450, 1)
    c = covariance(data[:, :150])
    sizes = np.abs(np.maximum(c, c.T)[rows % 150, columns % 150])
    chosen = np.argsort(-sizes.round(12), kind="stable")[:n_edges]
    found = sparse.triu(result.matrix, 1).nonzero()
    assert set(zip(*found, strict=True)) == set(zip(rows[chosen], columns[chosen], strict=True))


@given(seeds, st.booleans())
def test_a_prior_with_sparse_weights_or_n_edges(seed, by_count):
    data, prior = random_samples(seed, 80, 60), random_graph(np.random.default_rng(seed), 60, 9)
    choice = {"n_edges": 30} if by_count else {"alpha": sparse.csr_array(0.05 * prior)}
    result = maxdet.threshold(data, prior=np.triu(prior), **choice)
    expected = soft_threshold(covariance(data), result.alpha if by_count else 0.05)
    check(result, expected * (prior + np.eye(60)))
    assert result.n_edges == 30 or not by_count


@pytest.mark.parametrize("name", INT8_KERNELS)
def test_integer_kernels_are_exact_natively_or_spelled_out(name):
    assert kernels.is_exact(name)


def test_a_wrong_kernel_is_not_used(monkeypatch):
    monkeypatch.setattr(int8, "multiply", lambda *arguments: arguments[-1].fill(0))
    monkeypatch.setattr(kernels, "is_exact", kernels.is_exact.__wrapped__)
    if KERNELS[0] not in INT8_KERNELS:
        pytest.skip("no integer kernel runs here")
    with pytest.warns(UserWarning, match="wrong on this CPU"):
        assert kernels.choose_kernel("auto", 5000, 5000) == "float32"


@pytest.mark.parametrize("kernel", KERNELS)
def test_a_million_samples_overflow_no_accumulator(kernel):
    data = np.random.default_rng(0).choice([-1.0, 1.0], (1_000_000, 18))
    data[:, 1], data[:, 2] = data[:, 0], -data[:, 0]
    result = maxdet.threshold(data, 0.9, kernel=kernel)
    check(result, soft_threshold(covariance(data), 0.9))
    assert result.n_edges == 3 and result.kernel == kernel


@pytest.mark.parametrize("dtype", ["f8", "f4", "f2", ">f8", "i8", "u1"])
@pytest.mark.parametrize("order", ["C", "F"])
def test_types_layouts_and_memory_maps(tmp_path, dtype, order):
    data = np.array(np.clip(100 + 30 * random_samples(0, 70, 90), 0, 255), dtype, order=order)
    np.save(tmp_path / "data.npy", data)
    result = maxdet.threshold(
        np.load(tmp_path / "data.npy", mmap_mode="r"), 150.1, kernel=KERNELS[0]
    )
    check(result, soft_threshold(covariance(data), 150.1))


def test_every_kernel_tiling_and_thread_count_gives_the_same_bits():
    data = random_samples(0, 300, 1100)
    expected = maxdet.threshold(data, 0.12, kernel="float64").matrix
    for kernel in KERNELS:
        for threads, limit in ((1, 3e7), (3, None)):
            with maxdet.use_threads(threads):
                found = maxdet.threshold(data, 0.12, kernel=kernel, memory_limit=limit).matrix
            assert (found != expected).nnz == 0


@pytest.mark.slow
@pytest.mark.parametrize("kernel", [KERNELS[0], "float32"])
def test_the_budget_is_kept_with_no_float64_copy(kernel):
    data = np.random.default_rng(0).standard_normal((2000, 6000), np.float32)
    maxdet.threshold(data[:, :1000].copy(), 0.12, kernel=kernel, memory_limit=4e7)
    tracemalloc.start()
    maxdet.threshold(data, 0.12, kernel=kernel, memory_limit=4e7)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 4e7 < 8 * data.size


@pytest.mark.slow
def test_too_small_an_alpha_is_refused_with_one_that_fits():
    data = np.random.default_rng(0).standard_normal((100, 3000))
    with pytest.raises(maxdet.TooLargeError, match=r"about 2,[67]\d\d,\d+ pairs") as caught:
        maxdet.threshold(data, 0.05, max_pairs=100_000)
    advised = float(str(caught.value).split("alpha=")[1].split()[0])
    assert 10_000 < maxdet.threshold(data, advised, max_pairs=100_000).n_edges <= 100_000


def test_a_prior_computes_only_its_pairs(monkeypatch):
    computed, products = [], samples.pair_products
    monkeypatch.setattr(samples, "pair_products", lambda *a: computed.extend(a[2]) or products(*a))
    data = np.random.default_rng(0).standard_normal((20, 50_000))
    maxdet.threshold(data, 0.3, prior=sparse.eye_array(50_000, k=1))
    assert len(computed) == 49_999


def test_assume_centered():
    data = random_samples(0, 50, 20) + 0.3
    check(
        maxdet.threshold(data, 0.1, assume_centered=True), soft_threshold(data.T @ data / 50, 0.1)
    )


@pytest.mark.parametrize(
    ("column", "message"),
    [
        ([5.0, 5, 5, 5], "Column 'b' is constant"),
        ([1, np.nan, 2, np.inf], "2 NaN or infinite values, the first in row 1, column 'b'"),
        (list("wxyz"), "Column 'b' of The data is not numeric"),
        ([1e200, 0, 0, 0], "too large"),
    ],
)
def test_bad_columns_are_named(column, message):
    with pytest.raises(maxdet.InputError, match=f"(?i){message}"):
        maxdet.threshold(pd.DataFrame({"a": [1.0, 2, 4, 3], "b": column}), 0.1)
