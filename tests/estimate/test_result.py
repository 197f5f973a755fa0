import dataclasses
import io
import json
import pickle
from functools import partial

import numpy as np
import pandas as pd
import pytest
from oracles import ROOT, cycle, dense, random_samples
from scipy import sparse

import maxdet

NAMES = ["=1+1", "<b>", "a_b%", r"$\nonsense{$", 'é,"x"']
TABLE = pd.DataFrame(random_samples(0, 100, 5, degree=4), columns=NAMES)


def test_edges_and_graph_carry_names_and_partial_correlations():
    result = maxdet.graphical_lasso(TABLE, 0)
    edges, graph = result.edges(), result.to_networkx()
    assert len(edges) == graph.number_of_edges() == 10 and list(graph) == NAMES
    assert edges["partial_correlation"].abs().is_monotonic_decreasing
    source, target, _, strongest = edges.iloc[0]
    others = np.column_stack([np.ones(100), TABLE.drop(columns=[source, target])])
    pair = TABLE[[source, target]].to_numpy()
    residuals = pair - others @ np.linalg.lstsq(others, pair)[0]
    assert strongest == pytest.approx(np.corrcoef(residuals.T)[0, 1])
    assert graph[source][target]["partial_correlation"] == strongest


@pytest.mark.parametrize("alpha", [0.01, 100])
def test_plots_draw_names_as_text(alpha):
    result = maxdet.graphical_lasso(TABLE, alpha)
    network, pattern = result.plot_network(), result.plot_pattern()
    network.figure.savefig(io.BytesIO())
    assert len(network.collections[0].get_segments()) == result.n_edges
    assert {text.get_text().replace(r"\$", "$") for text in network.texts} == set(
        NAMES if alpha < 1 else []
    )
    assert np.array_equal(pattern.images[0].get_array(), result.precision.toarray() != 0)


@pytest.mark.parametrize(
    "settings",
    [
        {"alpha": 0.02},
        {"alpha": 0.02, "method": "mdmc"},
        {"alpha": np.full((5, 5), 0.02)},
        {"alpha": sparse.csr_array(cycle(5, 0.02)), "prior": cycle(5, 1)},
    ],
)
def test_save_and_load(tmp_path, settings):
    result = maxdet.graphical_lasso(TABLE, **settings)
    result.save(path := tmp_path / "estimate.npz")
    loaded = maxdet.GraphicalLassoResult.load(path)
    for field in dataclasses.fields(result):
        name = field.name.lstrip("_")
        np.testing.assert_equal(dense(getattr(loaded, name)), dense(getattr(result, name)))
    assert (sparse.load_npz(path) != result.precision).nnz == 0


def test_format_1_still_opens():
    loaded = maxdet.GraphicalLassoResult.load(ROOT / "tests/released/v1/two-variables.npz")
    np.testing.assert_allclose(loaded.covariance, [[6, 1.9], [1.9, 1]])
    assert (loaded.names, loaded.alpha, loaded.converged) == (["a", "b"], 0.1, True)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"maxdet": np.frombuffer(json.dumps({"format_version": 9}).encode(), "u1")}, "upgrade"),
        ({"data": np.array([{}], object)}, "not a readable"),
        ({"indices": np.array([0, 1, 0, 99])}, "not a readable"),
    ],
)
def test_foreign_and_damaged_files_are_refused(tmp_path, change, message):
    with np.load(ROOT / "tests/released/v1/two-variables.npz") as stored:
        np.savez(tmp_path / "other.npz", **dict(stored) | change)
    with pytest.raises(maxdet.InputError, match=message):
        maxdet.GraphicalLassoResult.load(tmp_path / "other.npz")


def test_the_table_of_partial_correlations():
    table = maxdet.graphical_lasso(TABLE, 0).partial_correlations()
    inverse = np.linalg.inv(TABLE.cov())
    expected = 2 * np.eye(5) - inverse / np.sqrt(np.outer(*[inverse.diagonal()] * 2))
    np.testing.assert_allclose(table, expected, atol=1e-7)
    assert list(table) == list(table.index) == NAMES and table.equals(table.T)


def test_a_table_too_large_is_refused():
    result = maxdet.graphical_lasso(TABLE.to_numpy(), 100)
    huge = dataclasses.replace(result, precision=sparse.eye_array(10**6, format="csr"))
    with pytest.raises(maxdet.TooLargeError, match="1,000,000 variables needs 8"):
        huge.partial_correlations()


def test_the_precision_in_units_is_that_of_the_data_as_given():
    data = TABLE * [1, 10, 0.01, 300, 2]
    deviations = data.std(ddof=0).to_numpy()
    plain = maxdet.graphical_lasso(data, 0.1 * np.outer(deviations, deviations))
    assert (plain.precision_in_units != plain.precision).nnz == 0 < plain.n_edges
    result = maxdet.graphical_lasso(data, 0.1, standardize=True)
    in_units = result.precision_in_units
    np.testing.assert_allclose(in_units.toarray(), plain.precision.toarray(), rtol=1e-4)
    assert (in_units != in_units.T).nnz == 0


@pytest.mark.filterwarnings("ignore:The chosen alpha")
@pytest.mark.parametrize(
    "fit",
    [
        partial(maxdet.graphical_lasso, alpha=0.1),
        partial(maxdet.graphical_lasso, alpha=0.1, kernel="float64"),  # no covariance is formed
        partial(maxdet.graphical_lasso, alpha=0.1, missing="pairwise"),
        lambda X, **options: maxdet.graphical_lasso(
            X.cov(ddof=0), 0.1, precomputed=True, **options
        ),
        lambda X, **options: maxdet.graphical_lasso_path(X, [0.1], **options).points[0].result,
        lambda X, **options: maxdet.select_alpha(X, alphas=[0.1], **options).result,
    ],
)
def test_every_standardised_fit_keeps_its_scales(fit, tmp_path):
    data = TABLE * [1, 10, 0.01, 300, 2]
    result = fit(data, standardize=True)
    result.save(tmp_path / "estimate.npz")
    loaded = maxdet.GraphicalLassoResult.load(tmp_path / "estimate.npz")
    for copy in (result, loaded, pickle.loads(pickle.dumps(result))):
        variances = np.linalg.inv(copy.precision_in_units.toarray()).diagonal()
        np.testing.assert_allclose(variances, data.var(ddof=0), rtol=1e-5)


def test_after_an_adjustment_the_units_are_those_of_the_residuals():
    data = TABLE.to_numpy() * [1, 10, 0.01, 300, 2]
    design = np.column_stack([np.ones(100), data[:, 3:]])
    residuals = data[:, :3] - design @ np.linalg.lstsq(design, data[:, :3])[0]
    result = maxdet.graphical_lasso(data[:, :3], 0, standardize=True, covariates=data[:, 3:])
    covariance = residuals.T @ residuals / 100
    np.testing.assert_allclose(result.precision_in_units.toarray(), np.linalg.inv(covariance), 1e-5)
    loss = 3 + np.linalg.slogdet(np.corrcoef(residuals.T))[1]
    assert result.ebic(gamma=0) == pytest.approx(98 * loss + 3 * np.log(98))


@pytest.mark.parametrize("correlation", ["spearman", "normal_scores", "polychoric"])
def test_ranks_have_no_units(correlation):
    result = maxdet.graphical_lasso(np.sign(TABLE), 0.3, correlation=correlation)
    with pytest.raises(maxdet.InputError, match="no units"):
        _ = result.precision_in_units
