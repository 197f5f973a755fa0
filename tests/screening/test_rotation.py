"""Multiplying only the heads of rotated variables loses no pair."""

import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from oracles import covariance, random_samples, seeds, soft_threshold
from scipy import sparse

import maxdet
from maxdet.bench.problems.genotypes import genotypes
from maxdet.bench.problems.sampling import distorted
from maxdet.problem.samples import Samples
from maxdet.screening.cut import Cut
from maxdet.screening.kernels.int8 import INT8_KERNELS
from maxdet.screening.kernels.quantize import RUN, quantize_heads
from maxdet.screening.kernels.rotation import Rotation
from maxdet.screening.passes import depth, sweep
from maxdet.screening.passes.budget import plan
from maxdet.screening.passes.candidates import Side, strip_candidates

KINDS = [None, "heavy_tails", "huge_mean", "scales", "counts", "duplicates", "tails", "low_rank"]
needs_int8 = pytest.mark.skipif(len(maxdet.screening_kernels()) == 2, reason="no int8 kernel")


def awkward(seed, count, n, kind, runs):
    """Samples, and a rotation that was fitted to others."""
    rng = np.random.default_rng(seed)
    rotation = Rotation.fitted_to(rng.standard_normal((64, 1)) * rng.standard_normal((64, count)))
    if seed % 2:
        rotation = Rotation.principal(Samples.of(rng.standard_normal((count, 50)), False, False))
    whole = rotation.turn(np.eye(count))
    rotation = rotation._replace(depth=RUN * min(runs, rotation.depth // RUN))
    data = distorted(random_samples(seed, count, n), kind, rng)
    if kind == "tails":  # parallel tails and vanishing heads, where the bound is attained
        hidden = np.linalg.svd(whole[:, : rotation.depth])[0][:, -1:]
        data = hidden + data * 10.0 ** rng.integers(-12, 0, n)
    if kind == "low_rank":  # no tails at all
        data = rotation.axes[:2].T @ data[:2]
    data[0, np.ptp(data, axis=0) == 0] += 1
    return data, rotation


@pytest.mark.parametrize("name", INT8_KERNELS)
@given(seeds, st.integers(32, 200), st.sampled_from(KINDS), st.integers(1, 8), st.booleans())
def test_each_pair_is_a_candidate_at_its_own_size(name, seed, count, kind, runs, centred):
    n, kernel = 70, INT8_KERNELS[name]
    data, rotation = awkward(seed, count, n, kind, runs)
    samples = Samples.of(data, False, centred)
    rows, columns = np.triu_indices(n, 1)
    weights = np.ones((n, n))
    weights[rows, columns] = np.nextafter(np.abs(samples.entries(rows, columns)), 0)
    heads = quantize_heads(samples, kernel.narrow_sums, rotation)
    side = Side.of(samples.variances, count, *heads[1:])
    words = heads.words, heads.words
    found = strip_candidates(kernel, words, (0, n), (side, side), Cut(1.0, weights), True)
    assert_array_equal(found.sorted()[:2], (rows, columns))
    centre = 0 if centred else (data - data[0]).mean(axis=0) + data[0]
    exact = np.abs((data - centre).T @ (data - centre))[found.rows, found.columns] / count
    exact /= side.size[found.rows] * side.size[found.columns]
    assert (np.abs(exact - found.values) <= side.doubt(found.rows, side, found.columns)).all()


@given(seeds, st.integers(2, 300))
def test_a_rotation_keeps_products_well_within_its_allowance(seed, count):
    units = np.random.default_rng(seed).standard_cauchy((40, count))
    units /= np.linalg.norm(units, axis=1, keepdims=True)
    for rotation in Rotation.fitted_to(units), Rotation.principal(Samples.of(units.T, False, True)):
        heads = rotation.heads(units)
        errors = heads.coordinates @ heads.coordinates.T - units @ units.T
        assert np.abs(errors).max() < heads.tail.min() ** 2 / 100 < 1e-10


@needs_int8
@given(seeds, st.sampled_from(KINDS), st.integers(1, 5), st.booleans(), st.booleans())
def test_any_depth_gives_the_dense_result(seed, kind, runs, standardize, is_sparse):
    data, rotation = awkward(seed, 120, 300, kind, runs)
    c = covariance(data, standardize)
    sizes = np.unique(np.abs(c[np.triu_indices(300, 1)]))
    given_data = sparse.csc_array(data) if is_sparse else data
    options = {"alpha": sizes[-min(20, len(sizes))] * (1 - 1e-6), "standardize": standardize}
    plain = maxdet.threshold(given_data, kernel="float64", **options).matrix
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sweep, "best_rotation", lambda *_: rotation)
        found = maxdet.threshold(given_data, kernel="int8", **options).matrix
    assert (found != plain).nnz == 0 and found.nnz > 300
    scale = np.outer(*[np.sqrt(c.diagonal())] * 2)
    assert_allclose(found.toarray() / scale, soft_threshold(c, options["alpha"]) / scale, atol=1e-7)


def chosen_depth(data, alpha, weights=None):
    samples = Samples.of(data, True, False)
    budget = plan(samples.n, samples.n_samples, None, False)
    rotation = depth.best_rotation(samples, Cut(alpha, weights), "int8-avx2", budget)
    return rotation and rotation.depth


def test_the_depth_follows_alpha_and_the_data():
    rng = np.random.default_rng(0)
    noise = rng.standard_normal((400, 20_000), np.float32)
    assert chosen_depth(noise, 0.9) < chosen_depth(noise, 0.7) <= 192
    assert chosen_depth(noise, 0.25) is None
    halves = np.broadcast_to(0.5, (20_000, 20_000))
    assert chosen_depth(noise, 1.4, halves) == chosen_depth(noise, 0.7)
    factors = rng.standard_normal((400, 24), np.float32)
    noise += factors @ rng.standard_normal((24, 20_000), np.float32) / 2
    assert chosen_depth(noise, 0.8) == 32


def test_many_variables_afford_the_axes_that_a_few_would_miss():
    rng = np.random.default_rng(0)
    basis = np.linalg.qr(rng.standard_normal((192, 96)))[0].astype(np.float32)
    data = basis @ rng.standard_normal((96, 130_000), np.float32)
    assert chosen_depth(data, 0.4) == 96 < (chosen_depth(data[:, :20_000], 0.4) or 192)


@pytest.fixture
def depths(monkeypatch):
    """The depths that passes choose, if small problems are rotated as large ones are."""
    chosen = []

    def noting(*arguments):
        rotation = depth.best_rotation(*arguments)
        chosen.append(rotation and rotation.depth)
        return rotation

    monkeypatch.setattr(sweep, "best_rotation", noting)
    monkeypatch.setattr(depth, "_LEAST_VARIABLES", 0)
    monkeypatch.setattr(depth, "_SURVEYED_SHARE", 0.1)
    monkeypatch.setattr(depth, "_ROTATING", 0.0)
    return chosen


@pytest.fixture(scope="module")
def people():
    return genotypes(200, 1500)


def test_genotypes_are_linked_in_blocks_and_mostly_rare(people):
    frequency = people.mean(axis=0) / 2
    assert people.dtype == np.int8 and set(np.unique(people)) == {0, 1, 2}
    assert 0.01 <= frequency.min() < np.median(frequency) < 0.25 < frequency.max() <= 0.5
    sizes = np.abs(np.corrcoef(people.T))
    assert np.mean(sizes.diagonal(1) > 0.7) > 0.1 and np.mean(sizes.diagonal(500) > 0.3) < 0.02


@needs_int8
@pytest.mark.parametrize("correlation", ["pearson", "spearman"])
@pytest.mark.parametrize("is_weighted", [False, True])
def test_a_chosen_depth_gives_the_same_bits(people, depths, correlation, is_weighted):
    alpha = 0.6 + np.add.outer(*[np.linspace(0, 0.15, 1500)] * 2) if is_weighted else 0.7
    options = {"standardize": True, "correlation": correlation}
    found = maxdet.threshold(people, alpha, **options)
    assert depths[0] < 200 and found.kernel.startswith("int8") and "float" not in found.kernel
    expected = maxdet.threshold(people, alpha, kernel="float64", **options)
    assert found.n_edges > 1000 and (found.matrix != expected.matrix).nnz == 0


@needs_int8
def test_rotated_tiles_keep_the_budget_and_resume_beside_plain_ones(people, depths, tmp_path):
    options = {"alpha": 0.7, "standardize": True, "memory_limit": 3e7}
    expected = maxdet.threshold(people, **options)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sweep, "best_rotation", lambda *_: None)
        maxdet.threshold(people, checkpoint=tmp_path, **options)
    tiles = sorted(tmp_path.glob("*/*.npz"))
    for filename in tiles[::2]:
        filename.unlink()
    tracemalloc.start()
    resumed = maxdet.threshold(people, checkpoint=tmp_path, **options)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert len(depths) == 2 and all(depths) and peak < 3e7
    assert sorted(tmp_path.glob("*/*.npz")) == tiles and len(tiles) > 2
    assert (resumed.matrix != expected.matrix).nnz == 0


@pytest.mark.slow
@needs_int8
def test_a_cluster_rotates_its_panels_alike(people, depths):
    distributed = pytest.importorskip("distributed")
    options = {"alpha": 0.7, "standardize": True, "memory_limit": 3e7}
    place = {"protocol": "tcp", "host": "127.0.0.1", "dashboard_address": None}
    with distributed.Client(processes=False, n_workers=1, **place) as client:
        remote = maxdet.threshold(people, client=client, **options)
    expected = maxdet.threshold(people, kernel="float64", **options)
    assert depths[0] and remote.n_edges > 1000 and (remote.matrix != expected.matrix).nnz == 0


@needs_int8
def test_heavy_tails_stay_in_integers_once_they_are_mixed(depths):
    data = distorted(random_samples(0, 1000, 1500), "heavy_tails", np.random.default_rng(0))
    found = maxdet.threshold(data, 0.1, standardize=True)
    assert depths[0] and "float" not in found.kernel
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sweep, "best_rotation", lambda *_: None)
        plain = maxdet.threshold(data, 0.1, standardize=True)
    assert plain.kernel == "float32" and (found.matrix != plain.matrix).nnz == 0
