"""The edge tests' regressions, p-values and rule, against plain NumPy and SciPy."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import maxdet
from maxdet.bench.problems.networks import NETWORKS, draw_samples
from maxdet.inference.edges import search, stepwise
from maxdet.inference.edges.neighbourhoods import regress_on_neighbours
from maxdet.inference.edges.statistics import combine, q_values, t_tests
from maxdet.inference.edges.vectors import UnitVectors
from maxdet.problem.pairs import Pairs

pytestmark = pytest.mark.filterwarnings("ignore:.*level")


def samples_of(kind, n, count, seed=0):
    rng = np.random.default_rng(seed)
    return draw_samples(NETWORKS[kind](n, rng), count, rng)


def t_test(correlations, degrees):
    return 2 * stats.t.sf(np.abs(correlations) * np.sqrt(degrees / (1 - correlations**2)), degrees)


def without(rows, given):
    return rows - np.linalg.lstsq(rows[given].T, rows.T)[0].T @ rows[given]


def partial_correlations(rows, target, given):
    left = without(rows, given)
    norms = np.maximum(np.linalg.norm(left, axis=1), 1e-6)
    return left @ left[target] / (norms * norms[target])


def forward_selection(rows, target, entry, chosen=(), barred=()):
    chosen, count = list(chosen), rows.shape[1]
    while len(chosen) < (count - 1) // 3:
        sizes = np.abs(partial_correlations(rows, target, chosen))
        sizes[[target, *chosen, *barred]] = 0
        if t_test(sizes.max(), count - 2 - len(chosen)) >= min(entry * (len(chosen) + 1), 0.05):
            break
        chosen.append(int(sizes.argmax()))
    return chosen


def check_regressions(table, entry):
    """Returns the largest neighbourhood's size."""
    count, n = table.shape
    rows = np.ascontiguousarray(stats.zscore(table).T / np.sqrt(count), np.float32)
    everything = Pairs(*np.int32(np.triu_indices(n, 1)), np.zeros(n * (n - 1) // 2))
    residuals = np.empty_like(rows)
    vectors = UnitVectors(rows, count - 1, None, count)
    found = regress_on_neighbours(vectors, everything, entry, residuals)
    ours = {}
    for side, ends in enumerate([found.linked[1::-1], found.linked[:2]]):
        values = zip(found.correlations[side], found.n_given[side], strict=True)
        ours |= dict(zip(zip(*ends, strict=True), values, strict=True))
    rows, links = rows.astype(float), set()
    for target in range(n):
        chosen = forward_selection(rows, target, entry)
        links |= {(target, other) for other in chosen} | {(other, target) for other in chosen}
        left = without(rows, chosen)[target]
        np.testing.assert_allclose(residuals[target], left / np.linalg.norm(left), atol=1e-5)
        for other in [other for own, other in ours if own == target]:
            start = [own for own in chosen[: -stepwise.RETRACED_STEPS] if own != other]
            given = forward_selection(rows, target, entry, start, [other])
            expected = partial_correlations(rows, target, given)[other], len(given)
            assert ours[target, other] == pytest.approx(expected, abs=1e-5)
    assert set(ours) == links
    return found.sizes.max()


@given(st.sampled_from(list(NETWORKS)), st.integers(4, 8), st.integers(8, 60), st.integers(0, 99))
def test_each_neighbour_is_tested_in_a_regression_chosen_without_it(kind, n, count, seed):
    check_regressions(samples_of(kind, n, count, seed), 0.02)


def test_a_hub_with_more_neighbours_than_are_retraced():
    assert check_regressions(samples_of("hubs", 15, 1500), 0.002) > stepwise.RETRACED_STEPS + 2


@pytest.mark.parametrize("kind", ["random", "membrane", "no graph"])
@pytest.mark.parametrize("fdr", [0.05, 0.6])
@pytest.mark.parametrize("with_prior", [False, True])
def test_the_rule_comes_out_as_if_all_pairs_were_listed(monkeypatch, kind, fdr, with_prior):
    n, count, last = 300, 250, {}

    def watched(vectors, candidates, entry, residuals, **options):
        last["found"] = regress_on_neighbours(vectors, candidates, entry, residuals, **options)
        last["residuals"] = residuals.astype(float)
        return last["found"]

    monkeypatch.setattr(search, "regress_on_neighbours", watched)
    monkeypatch.setattr(search, "_FEW_PAIRS", 1)  # or a problem this small would be listed whole
    monkeypatch.setattr(search, "_PAIRS_PER_VARIABLE", 2)
    allowed = np.triu(np.ones((n, n), bool), 1)
    if with_prior:
        allowed &= ~np.triu(allowed, 60)
    prior = allowed if with_prior else None
    tests = maxdet.significant_edges(samples_of(kind, n, count), fdr, prior=prior)

    found, correlations = last["found"], np.corrcoef(last["residuals"])
    np.fill_diagonal(correlations, 0)
    p_values = t_test(correlations, count - 2 - np.maximum.outer(found.sizes, found.sizes))
    sides = stats.norm.isf(t_test(found.correlations, count - 2 - found.n_given) / 2)
    z = np.minimum(sides.mean(axis=0), sides.min(axis=0) + 1)
    z[found.correlations.prod(axis=0) <= 0] = 0
    p_values[found.linked[:2]] = 2 * stats.norm.sf(z)
    adjusted = np.ones((n, n))
    adjusted[allowed] = stats.false_discovery_control(p_values[allowed])
    ends = tests.table["source"], tests.table["target"]
    assert tests.n_tests == allowed.sum()
    assert sorted(zip(*ends, strict=True)) == list(map(tuple, np.argwhere(adjusted <= fdr)))
    np.testing.assert_allclose(tests.table["p_value"], p_values[ends], rtol=1e-4)
    np.testing.assert_allclose(tests.table["q_value"], adjusted[ends], rtol=1e-4)


@pytest.mark.parametrize("n_covariates", [0, 7])
def test_with_many_samples_it_is_the_t_test_of_a_regression_on_everything(n_covariates):
    table = samples_of("band", 12, 90)
    covariates = np.random.default_rng(1).normal(size=(90, n_covariates))
    tests = maxdet.significant_edges(table, 0.2, covariates=covariates if n_covariates else None)
    p_values = np.empty((12, 12))
    for target in range(12):
        design = np.column_stack([np.delete(table, target, 1), covariates, np.ones(90)])
        weights, (left,) = np.linalg.lstsq(design, table[:, target])[:2]
        degrees = 90 - design.shape[1]
        t = weights / np.sqrt(left / degrees * np.linalg.inv(design.T @ design).diagonal())
        p_values[target] = np.insert(2 * stats.t.sf(np.abs(t[:11]), degrees), target, 1)
    adjusted = stats.false_discovery_control(p_values[np.triu_indices(12, 1)])
    assert tests.method == "full" and tests.n_edges == (adjusted <= 0.2).sum() > 10
    expected = p_values[tests.table["source"], tests.table["target"]]
    np.testing.assert_allclose(tests.table["p_value"], expected, rtol=1e-4)
    np.testing.assert_allclose(2 * stats.norm.sf(tests.table["z"].abs()), expected, rtol=1e-4)


@given(st.lists(st.floats(0, 1), min_size=1), st.integers(0, 50))
def test_q_values(p_values, unlisted):
    expected = stats.false_discovery_control(p_values + [1] * unlisted)[: len(p_values)]
    found = q_values(np.array(p_values), len(p_values) + unlisted)
    np.testing.assert_allclose(found, expected, atol=1e-300)


def test_z_goes_on_rising_where_the_p_value_underflows():
    correlations = np.linspace(0.4, 0.6, 200)
    tested = t_tests(Pairs(None, None, -correlations), 5000)
    assert tested.p_values()[0] > 0 == tested.p_values()[-1]
    assert (np.abs(np.diff(tested.z, 2)) < 0.01).all() and (np.diff(tested.z) < 0).all()


def test_one_wild_regression_cannot_make_an_edge():
    first, second = (t_tests(Pairs(None, None, np.array([r])), 400) for r in (0.01, 0.9))
    assert combine(first, second).p_values()[0] > 0.2
