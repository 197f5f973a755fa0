"""The notes on hidden factors and on chance, against simulated truths."""

import re
import tracemalloc

import numpy as np
import pytest

import maxdet
from maxdet.bench.problems.networks import NETWORKS, draw_samples
from maxdet.problem.building import build_problem
from maxdet.selection.doubts import doubts_about
from maxdet.selection.doubts.factors import hidden_factors

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
FACTORS, CHANCE = "hidden factor", "Chance alone"


def samples(network, n, count, n_factors=0, seed=0):
    """The samples, on one scale, and the factors that were added to them."""
    rng = np.random.default_rng(seed)
    data = draw_samples(NETWORKS[network](n, rng), count, rng)
    factors = rng.standard_normal((count, n_factors))
    return data / data.std(axis=0) + factors @ rng.normal(0, 0.6, (n_factors, n)), factors


def doubts(data, alpha, n_samples=None, **options):
    options = {"standardize": True} | options
    problem, observations = build_problem(data, alpha, options)
    result = maxdet.graphical_lasso(data, alpha, tol=1e-3, **options)
    return " ".join(doubts_about(problem, result, n_samples, observations))


def count_of_factors(data, **options):
    found = hidden_factors(build_problem(data, 0.0, options).problem.covariance)
    return found.count if found else 0


@pytest.mark.parametrize("network", [name for name in NETWORKS if name != "no graph"])
def test_a_sparse_truth_raises_no_doubt(network):
    for n, count in ((40, 400), (200, 100), (120, 1500)):
        assert count_of_factors(samples(network, n, count)[0]) == 0
    assert doubts(samples(network, 60, 1000)[0], 0.1) == ""


def test_a_tight_wide_band_is_not_taken_for_factors():
    distance = np.abs(np.subtract.outer(*[np.arange(60)] * 2))
    weights = np.where((distance > 0) & (distance <= 5), 1.0, 0.0)
    precision = np.eye(60) - 0.95 * weights / np.linalg.eigvalsh(weights)[-1]
    assert count_of_factors(draw_samples(precision, 3000, np.random.default_rng(0))) == 0


@pytest.mark.parametrize(("n", "count"), [(100, 1000), (300, 100), (800, 150)])
@pytest.mark.parametrize(("network", "n_factors"), [("random", 1), ("hubs", 3), ("band", 5)])
def test_factors_are_counted(network, n_factors, n, count):
    assert count_of_factors(samples(network, n, count, n_factors)[0]) == n_factors


@pytest.mark.parametrize(("n_factors", "count", "n"), [(1, 80, 200), (2, 80, 100), (2, 200, 100)])
def test_strong_factors_are_told_from_hubs_with_few_samples(n_factors, count, n):
    for rng in map(np.random.default_rng, range(8)):
        factors = rng.normal(size=(count, n_factors))
        data = factors @ rng.normal(size=(n_factors, n)) + rng.normal(size=(count, n))
        assert count_of_factors(data) == n_factors
        data[:, rng.choice(n, n_factors, replace=False)] = factors  # now they are hubs
        assert count_of_factors(data) == 0


@pytest.mark.parametrize("by", ["ebic", "cv", "stars"])
def test_the_advice_on_factors_mends_the_network(by):
    data, factors = samples("strong chain", 100, 90, 3)
    truth = NETWORKS["strong chain"](100, np.random.default_rng(0)) != 0
    options = {"by": by, "alphas": [0.6, 0.45], "n_subsamples": 4, "standardize": True}

    def true_share(found):
        edges = found.result.edges()
        return truth[edges["source"], edges["target"]].mean()

    data = data + factors @ np.random.default_rng(1).normal(0, 1.0, (3, 100))
    with pytest.warns(UserWarning, match="3 hidden factors .* n_factors=3 "):
        plain = maxdet.select_alpha(data, **options)
    assert f"of the {plain.result.n_edges:,} edges" in plain.notes[-1]
    for advice in ({"n_factors": 3}, {"covariates": factors}):
        mended = maxdet.select_alpha(data, **options, **advice)
        assert FACTORS not in " ".join(mended.notes)
        assert true_share(mended) > 2 * true_share(plain)


def test_the_count_to_pass_includes_the_factors_already_removed():
    notes = doubts(samples("random", 200, 150, 4)[0], 0.3, n_factors=1)
    assert "3 hidden factors" in notes and "n_factors=4 " in notes


def test_factors_that_carry_few_of_the_edges_are_not_pointed_out():
    data = samples("no graph", 200, 400, 2)[0]
    data[:, 1:20:2] = data[:, :20:2] + 0.2 * np.random.default_rng(1).standard_normal((400, 10))
    assert count_of_factors(data) > 0
    assert doubts(data, 0.9) == "" and FACTORS in doubts(data, 0.2)


def test_components_are_not_promised_to_mend_many_samples():
    assert "false edges of its own" in doubts(samples("random", 100, 1000, 3)[0], 0.3)
    assert "false edges of its own" not in doubts(samples("random", 200, 100, 3)[0], 0.4)


@pytest.mark.parametrize("correlation", ["pearson", "spearman"])
def test_the_advice_names_the_options_that_it_needs(correlation):
    data = samples("random", 100, 300, 2)[0]
    data[0, 0] = np.nan
    options = {"correlation": correlation, "missing": "pairwise"}
    notes = doubts(data, 0.3, **options)
    options |= dict(re.findall(r'(\w+)="(\w+)"', notes))
    assert FACTORS in notes and doubts(data, 0.3, n_factors=2, **options) == ""


def test_a_covariance_is_doubted_as_its_samples_are():
    for network, n_factors, cause in (("random", 3, FACTORS), ("no graph", 0, CHANCE)):
        correlations = np.corrcoef(samples(network, 100, 200, n_factors)[0].T)
        assert cause in doubts(correlations, 0.18, 200, precomputed=True)
    assert doubts(correlations, 0.18, precomputed=True) == ""


def test_stars_in_pure_noise_is_doubted():
    with pytest.warns(UserWarning, match=CHANCE):
        found = maxdet.select_alpha(samples("no graph", 120, 100)[0], "stars", standardize=True)
    assert found.result.n_edges > 50 and f"has {found.result.n_edges:,}," in found.notes[-1]


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"correlation": "spearman"},
        {"correlation": "polychoric"},
        {"missing": "pairwise"},
        {"covariates": np.random.default_rng(9).standard_normal((150, 70))},
        {"prior": np.tri(60, k=-30).T},
    ],
    ids=lambda options: "-".join(options),
)
def test_chance_is_counted_right(options):
    data = samples("no graph", 60, 150)[0]
    if options.get("correlation") == "polychoric":
        data = np.digitize(data, [0, 0.8])
    if "missing" in options:
        data[np.random.default_rng(1).random(data.shape) < 0.25] = np.nan
    expected = int(re.search(r"about (\d+) pairs", doubts(data, 0.14, **options))[1])
    plain = {name: value for name, value in options.items() if name != "prior"}
    correlation = plain.pop("correlation", "pearson")
    is_above = np.abs(maxdet.correlation_matrix(data, correlation, **plain)) > 0.14
    found = (np.triu(is_above, 1) * options.get("prior", 1)).sum()
    assert abs(found - expected) < 3 * np.sqrt(found) + 0.05 * found


def test_real_edges_among_those_of_chance_are_not_called_chance():
    data = samples("no graph", 100, 200)[0]
    assert CHANCE in doubts(data, 0.16)
    data[:, 1:60:2] += 0.6 * data[:, :60:2]
    assert doubts(data, 0.16) == ""


def test_the_doubts_need_no_square_array():
    rng, n = np.random.default_rng(0), 20_000
    data = rng.standard_normal((60, n)) + rng.standard_normal((60, 2)) @ rng.normal(size=(2, n))
    covariance = build_problem(data, 0.0, {}).problem.covariance
    tracemalloc.start()
    found, peak = hidden_factors(covariance), tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert found.count == 2 and peak < 100e6
