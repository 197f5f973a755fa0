"""Components that are both large and strongly coupled, against dense algebra."""

import signal
import subprocess
import sys
import time
import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from kinds import expression, images, word_counts
from oracles import ROOT, covariance, objective, random_graph, seeds, violation

import maxdet
from maxdet.bench.problems.data import public_table
from maxdet.bench.settings import load_settings
from maxdet.problem.pairs import Pairs
from maxdet.runtime import memory, progress
from maxdet.solvers.exact.working_set import spectrum, step
from maxdet.solvers.exact.working_set.neighbourhoods import Neighbourhoods
from maxdet.solvers.exact.working_set.slots import Slots
from maxdet.solvers.exact.working_set.surrogate import Surrogate
from maxdet.solvers.inverses.chordal import ChordalInverter
from maxdet.solvers.pattern.objective import Objective, Point, steepest
from maxdet.solvers.pattern.pattern import Pattern
from maxdet.solvers.vectors import LANES


def check(result, samples, alpha, prior=None, standardize=True):
    c = covariance(samples, standardize)
    assert result.converged and violation(result.precision, c, alpha, prior) <= result.kkt <= 1e-7
    assert result.objective == pytest.approx(objective(result.precision, c, alpha), rel=1e-9)


@pytest.mark.parametrize("path", ["chordal", "dense"])
@pytest.mark.parametrize("kind", [images, expression, word_counts])
def test_kinds_of_data(kind, path):
    samples = kind(np.random.default_rng(0), 26**2)
    result = maxdet.graphical_lasso(samples, 0.5, standardize=True, path=path)
    check(result, samples, 0.5)
    assert maxdet.threshold(samples, 0.5, standardize=True).n_edges > 1.5 * result.n_edges


@pytest.mark.parametrize("path", ["chordal", "dense"])
@pytest.mark.parametrize("variant", ["weights", "prior", "scales"])
@pytest.mark.slow
def test_weights_priors_and_unequal_scales(variant, path):
    rng = np.random.default_rng(1)
    samples = images(rng, 40**2 if path == "dense" else 24**2)
    samples, n = samples / samples.std(axis=0), samples.shape[1]
    alpha = 0.5 + 0.2 * random_graph(rng, n, n / 2) if variant == "weights" else 0.6
    prior = random_graph(rng, n, 0.7 * n) if variant == "prior" else None
    samples *= rng.uniform(0.8, 1.25, n) if variant == "scales" else 1
    result = maxdet.graphical_lasso(samples, alpha, prior=prior, path=path)
    check(result, samples, alpha, prior, standardize=False)


@pytest.mark.parametrize("limit", [None, 3e7])
@pytest.mark.slow
def test_warm_starts(limit):
    samples = images(np.random.default_rng(2), 45**2)
    path = maxdet.graphical_lasso_path(samples, [0.8, 0.7], standardize=True, memory_limit=limit)
    for result in path.results:
        check(result, samples, result.alpha)


@settings(max_examples=10)
@given(seeds, st.sampled_from([images, expression]), st.booleans(), st.booleans())
@pytest.mark.slow
def test_the_certificate_sees_the_worst_pair_wherever_it_is(seed, kind, precomputed, is_screened):
    rng = np.random.default_rng(seed)
    samples = kind(rng, 33**2)
    c = covariance(samples, True)
    x = maxdet.graphical_lasso(samples, 0.7, standardize=True, tol=1e-9).precision
    w, absent = np.linalg.inv(x.toarray()), x.toarray() == 0
    # Make one pair violate by giving it a weight that the estimate did not know.
    i, j = np.unravel_index(
        (absent * np.abs(c - w) * ((np.abs(c) > 0.7) == is_screened)).argmax(), c.shape
    )
    alpha = np.full(c.shape, 0.7)
    alpha[i, j] = alpha[j, i] = abs(c - w)[i, j] - 1e-5
    given = {"precomputed": True} if precomputed else {"standardize": True}
    bound = maxdet.optimality_residual(
        x, c if precomputed else samples, alpha, path="chordal", **given
    )
    assert 0.99e-5 < violation(x, c, alpha) <= bound < 1.01e-5


@pytest.mark.parametrize("path", ["chordal", "dense"])
def test_the_certificate_sees_pairs_that_screening_never_kept(path):
    """Among strongly linked variables, two are made to look unrelated."""
    c = covariance(images(np.random.default_rng(0), 25**2), True)
    x = maxdet.graphical_lasso(c, 0.2, precomputed=True).precision
    w = np.linalg.inv(x.toarray())
    i, j = np.unravel_index(((x.toarray() == 0) * w * (w < 0.25)).argmax(), c.shape)
    c[i, j] = c[j, i] = w[i, j] - 0.25
    bound = maxdet.optimality_residual(x, c, 0.2, precomputed=True, path=path)
    assert (
        abs(c[i, j]) < 0.19 and 0.01 < violation(x, c, 0.2) <= bound < violation(x, c, 0.2) + 1e-9
    )


@pytest.mark.parametrize(
    ("name", "alpha"), [("leukaemia", 0.6), ("bladder", 0.8), ("fmri", 0.7), ("winds", 0.6)]
)
def test_subsets_of_real_data(shared, name, alpha):
    samples = public_table(name, load_settings(ROOT, {"mirror": str(shared / "mirror")}))[
        :, 3000:4200
    ]
    for path in ("chordal", "dense"):
        check(maxdet.graphical_lasso(samples, alpha, standardize=True, path=path), samples, alpha)


def test_a_memory_limit_is_kept_and_w_is_never_held():
    samples = images(np.random.default_rng(0), 80**2)
    maxdet.graphical_lasso(
        samples[:, :1200], 0.8, standardize=True, path="chordal"
    )  # loads the kernels
    tracemalloc.start()
    result = maxdet.graphical_lasso(samples, 0.8, standardize=True, memory_limit=8e7)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert result.converged and "dense" not in result.paths
    assert peak < 8e7 < 2 * samples.shape[1] ** 2


def test_a_factor_that_would_not_fit_is_refused_with_its_size(monkeypatch):
    samples = np.random.default_rng(0).standard_normal((30, 4000))
    monkeypatch.setattr(memory, "available_bytes", lambda: 1e6)
    with pytest.raises(maxdet.TooLargeError, match=r"factor of a component.* MB .*raise alpha"):
        maxdet.graphical_lasso(samples, 0.45, standardize=True, path="chordal")


@pytest.mark.parametrize("path", ["chordal", "dense"])
def test_threads_change_nothing_and_progress_is_shown(path, monkeypatch, capsys):
    samples, results = images(np.random.default_rng(0), 30**2), []
    monkeypatch.setattr(progress, "_DELAY", 0)
    for threads in (1, 2):
        with maxdet.use_threads(threads):
            options = {"standardize": True, "path": path, "progress": True}
            results.append(maxdet.graphical_lasso(samples, 0.5, **options).precision)
    assert abs(results[0] - results[1]).max() < 1e-9
    assert " edges, residual " in capsys.readouterr().err


@pytest.mark.parametrize("path", ["chordal", "dense"])
@pytest.mark.slow
def test_ctrl_c_ends_a_long_solve(path):
    script = f"""if True:
        import numpy as np, maxdet
        rng = np.random.default_rng(0)
        data = rng.standard_normal((40, 3)) @ rng.standard_normal((3, 9000))
        data += 2 * rng.standard_normal(data.shape)
        maxdet.graphical_lasso(data[:, :1600], 0.55, standardize=True, path="{path}")
        print(flush=True)
        while True:
            maxdet.graphical_lasso(data, 0.55, standardize=True, path="{path}")
    """
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    restore = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)  # noqa: E731
    with subprocess.Popen([sys.executable, "-c", script], preexec_fn=restore, **pipes) as child:
        try:
            child.stdout.readline()
            time.sleep(5)
            child.send_signal(signal.SIGINT)
            assert b"KeyboardInterrupt" in child.communicate(timeout=20)[1]
        finally:
            child.kill()


@given(seeds)
def test_the_stand_ins_for_the_hessian_are_symmetric_and_definite(seed):
    rng, n = np.random.default_rng(seed), 12
    x = maxdet.graphical_lasso(
        expression(rng, 4**2)[:, :n], 0.2, standardize=True
    ).precision.toarray()
    pattern = Pattern.of(n, Pairs.of(x))
    values, w = (m[pattern.rows, pattern.columns] for m in (x, np.linalg.inv(x)))
    loadings = 0.1 * rng.standard_normal((n, 2 * LANES), np.float32)
    for operator in (
        Surrogate.of(pattern, values, w, loadings).times,
        neighbourhood_solver(pattern, values),
    ):
        units = np.eye(pattern.size, dtype=np.float32)
        matrix = np.array([operator(unit) for unit in units]) * pattern.multiplicity
        np.testing.assert_allclose(matrix, matrix.T, atol=1e-5 * np.abs(matrix).max())
        assert np.linalg.eigvalsh(matrix)[0] > 0


def estimate_on_its_pattern(samples, alpha):
    x = maxdet.graphical_lasso(samples, alpha, standardize=True).precision.toarray()
    pattern = Pattern.of(len(x), Pairs.of(x).sorted())
    return x, pattern, (pattern.rows, pattern.columns)


def test_the_dominant_product_is_that_of_dense_algebra(monkeypatch):
    monkeypatch.setattr(spectrum, "_BAND", 7)
    rng, n = np.random.default_rng(0), 30
    x, pattern, entries = estimate_on_its_pattern(expression(rng, n), 0.3)
    u = rng.standard_normal((n, 3 * LANES), np.float32)
    product = spectrum.dominant_product(pattern, u, x[entries].astype(np.float32))
    expected = (u @ u.T @ x @ u @ u.T)[entries]
    np.testing.assert_allclose(product, expected, atol=1e-5 * np.abs(expected).max())


@pytest.mark.parametrize(("patches", "rank"), [(5, 16), (24, 32), (70, 64)])
def test_the_dominant_space_widens_to_hold_the_large_eigenvalues(patches, rank):
    w = np.kron(np.eye(patches), 0.2 * np.eye(12) + 0.8)
    x = np.linalg.inv(w)
    pattern = Pattern.of(len(x), Pairs.of(x))
    inverter = ChordalInverter(pattern, pattern.embedding, pattern.supernodes)
    inverse = inverter.invert(x[pattern.rows, pattern.columns], 0.0, np.float32)
    space = spectrum.DominantSpace(len(x))
    *_, u = (space.loadings(inverse) for _ in range(5))
    left = np.linalg.eigvalsh(w - u @ u.T)
    assert u.shape[1] == rank and left[0] > 0
    assert np.count_nonzero(left > 1.01) == max(patches - rank, 0)


def test_coordinate_descent_minimises_the_updated_surrogate(monkeypatch):
    monkeypatch.setattr(step, "_MOST_SWEEPS", 2000)
    monkeypatch.setattr(step, "_REDUCTION", 1e-7)
    rng, n = np.random.default_rng(0), 20
    x, pattern, entries = estimate_on_its_pattern(expression(rng, n), 0.3)
    w, twice = np.linalg.inv(x), pattern.multiplicity
    loadings = 0.1 * rng.standard_normal((n, 2 * LANES), np.float32)
    plain = Surrogate.of(pattern, x[entries], w[entries], loadings)
    secant = x[entries].astype(np.float32), (w @ x @ w)[entries].astype(np.float32)
    model = plain.updated([secant], twice)

    def times(d):
        updates = model.updates @ (model.signs * (model.updates.T @ (twice * d)))
        return plain.times(d.astype(np.float32)) + updates

    np.testing.assert_allclose(times(secant[0]), secant[1], atol=1e-4)
    weights, gradient = 0.3 * (twice - 1), 0.3 * rng.standard_normal(pattern.size)
    point = Point(Objective(pattern, w[entries], weights, True), x[entries])
    target = step.surrogate_step(point, gradient, model)
    assert 0 < np.count_nonzero(target[n:]) < pattern.size - n
    assert np.abs(steepest(gradient + times(target - point.x), target, weights)).max() < 1e-4


def test_a_start_from_an_overlapping_window_saves_steps():
    samples = images(np.random.default_rng(0), 24**2, count=153)
    options = {"alpha": 0.5, "standardize": True, "path": "chordal"}
    cold = maxdet.graphical_lasso(samples[:150], **options)
    warm = maxdet.graphical_lasso(samples[3:], start=cold, **options)
    check(warm, samples[3:], 0.5)
    assert warm.trace["steps"].sum() < 0.8 * cold.trace["steps"].sum()


def neighbourhood_solver(pattern, values):
    inverse = ChordalInverter(pattern, pattern.embedding, pattern.supernodes).invert(
        values, 0.0, np.float32
    )
    slots = Slots.of(pattern, np.arange(pattern.size), inverse.inverter.tree.place, np.inf)
    blocks = Neighbourhoods.of(slots, values, inverse.values, inverse.barrier)

    def solve(residual):
        blocks.solve(solution := residual.astype(np.float32))
        return solution

    return solve


def test_neighbourhoods_nearly_invert_the_hessian_of_a_clique():
    rng, n = np.random.default_rng(0), 11
    w = np.corrcoef(rng.standard_normal((n, 200)) + rng.standard_normal(200))
    x, pattern = np.linalg.inv(w), Pattern.of(n, Pairs.of(w))
    entries, products = (pattern.rows, pattern.columns), []
    solve = neighbourhood_solver(pattern, x[entries])
    for unit in np.eye(pattern.size):
        d = pattern.pairs(unit).to_matrix(unit[:n]).toarray()
        products.append(solve((w @ d @ w)[entries]))
    values = np.linalg.eigvals(products).real
    assert np.linalg.cond(w) ** 2 > 200
    assert 0.7 < values.min() < values.max() < 1.4
