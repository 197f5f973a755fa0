"""Pairwise and ordinal correlations, against pandas, a likelihood by quadrature, and R."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from numpy.testing import assert_allclose
from oracles import public_data, seeds
from r_oracle import needs_r, run_r
from scipy import optimize, sparse, special, stats

import maxdet
from maxdet.problem.observations import Observations

KINDS = ["pearson", "spearman", "normal_scores", "polychoric"]


def survey(seed, count=150, gaps=0.1):
    """Four ordinal variables of 2, 3, 5 and 7 levels, and two continuous ones."""
    rng = np.random.default_rng(seed)
    table = rng.standard_normal((count, 6)) + rng.standard_normal((count, 1)) * rng.normal(size=6)
    for k, levels in enumerate((2, 3, 5, 7)):
        cuts = np.quantile(table[:, k], np.sort(rng.uniform(0.15, 0.85, levels - 1)))
        table[:, k] = 10 * np.digitize(table[:, k], cuts)
    table[rng.random(table.shape) < gaps] = np.nan
    return table


def normal_scores(x):
    return stats.norm.ppf(stats.rankdata(x) / (len(x) + 1))


def levels_and_cuts(x):
    levels, counts = np.unique(x[~np.isnan(x)], return_counts=True)
    return levels.searchsorted(x), stats.norm.ppf(np.append(0, counts.cumsum()) / counts.sum())


def log_between(low, high):
    """log(Φ(high) - Φ(low)), even far out in a tail."""
    low, high = np.where(low > 0, (-high, -low), (low, high))
    top = special.log_ndtr(high)
    return top + np.log1p(-np.exp(special.log_ndtr(low) - top))


def likeliest(log_likelihood):
    search = {"bounds": (-0.999, 0.999), "options": {"xatol": 1e-9}}
    return optimize.minimize_scalar(lambda r: -log_likelihood(r), **search).x


def polychoric(x, y):
    """Each cell as an integral over x of a conditional probability, in logarithms."""
    (a, h), (b, k), both = levels_and_cuts(x), levels_and_cuts(y), ~np.isnan(x + y)
    (a, b), counts = np.unique([a[both], b[both]], axis=1, return_counts=True)
    nodes, weights = special.roots_legendre(300)
    low, high = np.clip([h[a], h[a + 1]], -8, 8)
    z = low + np.outer((nodes + 1) / 2, high - low)

    def log_likelihood(r):
        logs = log_between(*((cut - r * z) / np.sqrt(1 - r * r) for cut in (k[b], k[b + 1])))
        return counts @ special.logsumexp(logs - z * z / 2, axis=0, b=weights[:, None])

    return likeliest(log_likelihood)


def polyserial(x, y):
    (b, k), both = levels_and_cuts(y), ~np.isnan(x + y)
    z, b = ((x - np.nanmean(x)) / np.nanstd(x))[both], b[both]
    return likeliest(
        lambda r: log_between(*((c - r * z) / np.sqrt(1 - r * r) for c in (k[b], k[b + 1]))).sum()
    )


def from_counts(counts):
    cells = np.indices(np.shape(counts)).reshape(2, -1).T
    return np.repeat(cells, np.ravel(counts), axis=0).astype(float)


@given(seeds)
def test_pairwise_correlations_are_those_of_the_shared_rows(seed):
    frame = pd.DataFrame(survey(seed, 60, 0.2) + 1e6)
    expected = {
        "pearson": frame.corr(),
        "spearman": 2 * np.sin(np.pi / 6 * frame.corr("spearman")),
        "normal_scores": frame.corr(
            lambda x, y: np.corrcoef(normal_scores(x), normal_scores(y))[0, 1]
        ),
    }
    for kind, matrix in expected.items():
        assert_allclose(maxdet.correlation_matrix(frame, kind, "pairwise"), matrix, atol=1e-9)


def test_shared_rows_that_lie_far_from_a_variables_mean_keep_their_digits():
    table = survey(0, gaps=0)[:, 4:]
    expected = np.corrcoef(table[1:].T)
    table[0] = 1e12, np.nan
    assert_allclose(maxdet.correlation_matrix(table, missing="pairwise"), expected, atol=1e-12)


@pytest.mark.parametrize("seed", range(4))
def test_ordinal_correlations_maximise_their_likelihoods(seed):
    table = survey(seed)
    matrix = maxdet.correlation_matrix(table, "polychoric", "pairwise")
    assert np.array_equal(matrix, matrix.T)
    for i, j in zip(*np.tril_indices(6, -1), strict=True):
        reference = polychoric if i < 4 else polyserial if j < 4 else None
        expected = reference(*table.T[[i, j]]) if reference else pd.DataFrame(table).corr()[i][j]
        assert matrix[i, j] == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("size", [10, 300, 3000])
def test_one_stray_answer_counts_however_unlikely_it_is(size, sign):
    counts = size * np.diag([1, 3, 5, 3, 1])
    counts[0, 4] = 1
    table = from_counts(counts) * [1, sign]
    found = maxdet.correlation_matrix(table, "polychoric")[0, 1]
    assert found == pytest.approx(polychoric(*table.T), abs=1e-6)
    table[:, 0] += np.random.default_rng(0).uniform(0, 0.5, len(table))
    found = maxdet.correlation_matrix(table, "polychoric")[0, 1]
    assert found == pytest.approx(polyserial(*table.T), abs=1e-6)


def test_empty_cells_and_perfect_association():
    found = maxdet.correlation_matrix(from_counts([[40, 0], [30, 5]]), "polychoric")[0, 1]
    assert found == pytest.approx(polychoric(*from_counts([[79, 1], [61, 9]]).T), abs=1e-6)
    for counts, value in (([[9, 0], [0, 5]], 0.999), ([[0, 4, 5], [6, 3, 0]], -0.999)):
        with pytest.warns(UserWarning, match="Columns 0 and 1 are perfectly associated"):
            assert maxdet.correlation_matrix(from_counts(counts), "polychoric")[0, 1] == value
    with pytest.warns(UserWarning, match="none is taken as ordinal"):
        maxdet.correlation_matrix(survey(0, gaps=0)[:, 4:], "polychoric")


@pytest.mark.parametrize("kind", KINDS)
def test_a_resample_with_gaps_is_a_table_of_its_own(kind):
    table, rows = survey(5), np.random.default_rng(0).integers(0, 150, 150)
    table[:, 2] = np.where(np.isin(np.arange(150), rows), 1, np.arange(150) % 2)
    table[rows[table[rows, 3] == 30], 3] = 20  # a level that the resample lacks
    observations = Observations.of(table, correlation=kind, missing="pairwise", standardize=True)
    found, others = observations.covariance(rows).correlations(np.arange(6)), [0, 1, 3, 4, 5]
    expected = maxdet.correlation_matrix(table[rows][:, others], kind, "pairwise")
    assert_allclose(found[np.ix_(others, others)], expected, atol=1e-9)
    assert np.array_equal(found[2], np.eye(6)[2])


def test_held_out_rows_with_gaps_are_on_the_training_scale():
    frame, test, training = pd.DataFrame(survey(1)), np.arange(50), np.arange(50, 150)
    held = Observations.of(frame, missing="pairwise", standardize=True).held_out(test, training)
    ratio = (frame.iloc[test].std(ddof=0) / frame.iloc[training].std(ddof=0)).to_numpy()
    expected = frame.iloc[test].corr().to_numpy() * np.outer(ratio, ratio)
    assert_allclose(held.variances, ratio**2)
    assert_allclose(held.entries(*np.triu_indices(6, 1)), expected[np.triu_indices(6, 1)])


@pytest.mark.parametrize("form", [np.ma.masked_invalid, sparse.csr_array, pd.DataFrame])
def test_gaps_in_every_kind_of_table(form):
    table = survey(2, gaps=0.03)
    frame = pd.DataFrame(table)
    assert_allclose(maxdet.correlation_matrix(form(table), missing="pairwise"), frame.corr())
    assert_allclose(maxdet.correlation_matrix(form(table), missing="drop"), frame.dropna().corr())


@pytest.mark.parametrize("kind", KINDS)
def test_pairs_with_no_correlation_are_refused_by_name(kind):
    def refused(table, message, missing="pairwise"):
        with pytest.raises(maxdet.InputError, match=message):
            maxdet.correlation_matrix(pd.DataFrame(table).add_prefix("q"), kind, missing)

    table = survey(3, gaps=0)
    table[:75, 1] = table[77:, 4] = np.nan
    refused(table, "'q1' and 'q4' share 2 rows")
    refused(table, 'missing="drop".*missing="pairwise"', "error")
    table[75:90, 4] = 0.3
    refused(table, "'q1' and 'q4' share 15 rows, in which one of them is constant")
    table[75:90, 4] = np.nan
    refused(table, "leaves 0 of the 150 samples", "drop")
    table[:75, 4] = 0.1
    refused(table, "'q4' is constant")
    table[:, 4] = np.nan
    refused(table, "'q4' has no values")
    table[7, 0] = np.inf
    refused(table, "infinite in row 7, column 'q0'")


def test_the_limit_on_variables():
    wide = np.random.default_rng(0).standard_normal((4, 5001))
    with pytest.raises(maxdet.TooLargeError, match=r"5,000 variables.*spearman"):
        maxdet.threshold(wide, 0.9, correlation="polychoric")
    wide[0, 0] = np.nan
    with pytest.raises(maxdet.TooLargeError, match=r"5,000 variables.*drop"):
        maxdet.threshold(wide, 0.9, missing="pairwise")


@pytest.mark.parametrize(
    ("kind", "correlations", "alpha", "edges", "partial"),
    [
        ("pearson", [-0.340193, 0.706981], 0.0377295, 155, 0.5185),
        ("polychoric", [-0.408451, 0.764240], 0.0281116, 181, 0.5703),
    ],
)
def test_qgraphs_figures_for_the_questionnaire(shared, kind, correlations, alpha, edges, partial):
    items = public_data(shared, "bfi").loc[:, "A1":"O5"]
    matrix = maxdet.correlation_matrix(items, kind, "pairwise")
    assert_allclose(matrix[[0, 15], [1, 16]], correlations, atol=1e-6)
    choices = {"correlation": kind, "missing": "pairwise", "standardize": True}
    chosen = maxdet.graphical_lasso_path(items, 100, min_ratio=0.01, **choices).select_ebic()
    assert (chosen.alpha, chosen.n_edges) == (pytest.approx(alpha, abs=1e-7), edges)
    assert chosen.edges().iloc[0, [0, 1, 3]].tolist() == [
        "N1",
        "N2",
        pytest.approx(partial, abs=1e-4),
    ]


@pytest.mark.slow
@needs_r
def test_against_huge_and_qgraph():
    whole, gappy = survey(0, 400, 0), survey(1, 400)
    code = """
        scores <- cor(huge::huge.npn(whole, verbose = FALSE))
        ranks <- huge::huge.npn(whole, npn.func = "skeptic", verbose = FALSE)
        # qgraph counts a missing answer as one more level.
        mixed <- qgraph::cor_auto(as.data.frame(gappy), ordinalLevelMax = 8, forcePD = FALSE)
        penalised <- glasso::glasso(ranks, 0.1, thr = 1e-10)$wi
    """
    names = ["scores", "ranks", "mixed", "penalised"]
    scores, ranks, mixed, penalised = run_r(code, names, whole=whole, gappy=gappy)
    assert_allclose(maxdet.correlation_matrix(whole, "normal_scores"), scores, atol=1e-12)
    assert_allclose(maxdet.correlation_matrix(whole, "spearman"), ranks, atol=1e-12)
    found = maxdet.correlation_matrix(gappy, "polychoric", "pairwise")
    # Between two continuous variables lavaan keeps the means and variances of all their rows.
    assert_allclose(found[:4], mixed[:4], atol=1e-5)
    result = maxdet.graphical_lasso(whole, 0.1, correlation="spearman", penalize_diagonal=True)
    assert_allclose(result.precision.toarray(), penalised, atol=1e-6)
