"""Centralities and communities, against qgraph and NetworkX.

`qgraph.json` holds made-up networks, and what `centrality_auto(W)$node.centrality` of qgraph 1.9.8
returned for each matrix W of partial correlations. Its NA is null.
"""

import json
import tracemalloc
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

import maxdet
from maxdet.estimate.centrality import MEASURES, routes

QGRAPH = json.loads((Path(__file__).parent / "qgraph.json").read_text())


def result_with(edges, n, names=None):
    """A result that has these partial correlations, and unequal variances."""
    rows, columns, values = np.reshape(edges, (-1, 3)).T
    half = sparse.coo_array((values, (rows.astype(int), columns.astype(int))), shape=(n, n))
    scales = sparse.diags_array(1.0 + np.arange(n) % 3)
    precision = sparse.csr_array(scales @ (sparse.eye_array(n) - half - half.T) @ scales)
    return maxdet.GraphicalLassoResult(precision, 0.1, "exact", 0, 0, True, 0, 0, 0, names=names)


def weighted(graph, seed=0):
    draws = np.random.default_rng(seed).uniform(0.01, 0.1, graph.number_of_edges())
    return result_with(np.column_stack([graph.edges, draws]), len(graph))


def members(labels):
    return [set(np.flatnonzero(labels == label)) for label in np.unique(labels)]


@pytest.mark.parametrize("name", QGRAPH)
def test_against_qgraph(name):
    expected = dict(QGRAPH[name])
    table = result_with(expected.pop("edges"), len(expected["strength"])).centrality()
    for measure, values in expected.items():
        assert_allclose(table[measure], np.array(values, float), atol=1e-12, err_msg=measure)


@given(
    seed=st.integers(0, 999),
    n=st.integers(2, 40),
    degree=st.sampled_from([1, 2, 6]),
    lengths=st.sampled_from([(7,), (10, 20, 30), range(5, 500), (3, 3000, 3001, 10**6)]),
)
def test_against_networkx(seed, n, degree, lengths):
    """Whole lengths tie exactly for NetworkX, and only within rounding for us."""
    rng = np.random.default_rng(seed)
    graph = nx.gnm_random_graph(n, n * degree // 2, seed)
    for edge in graph.edges:
        graph.edges[edge]["length"] = int(rng.choice(lengths))
    edges = [(i, j, rng.choice([-1, 1]) / length) for i, j, length in graph.edges(data="length")]
    table = result_with(edges, n).centrality()
    betweenness = nx.betweenness_centrality(graph, normalized=False, weight="length")
    assert_allclose(table["betweenness"], list(betweenness.values()), atol=1e-9)
    assert list(table["degree"]) == [graph.degree(node) for node in graph]
    largest = max(nx.connected_components(graph), key=len)
    for node, closeness in table["closeness"].items():
        total = sum(nx.shortest_path_length(graph, node, weight="length").values())
        assert closeness == pytest.approx(1 / total if node in largest else np.nan, nan_ok=True)


def test_many_equal_routes_are_all_counted():
    grid = nx.convert_node_labels_to_integers(nx.grid_2d_graph(12, 12))
    table = result_with([(*edge, 0.11) for edge in grid.edges], 144).centrality("betweenness")
    expected = nx.betweenness_centrality(grid, normalized=False)
    assert_allclose(table["betweenness"], list(expected.values()))


def test_a_network_without_edges():
    table = result_with([], 3, list("abc")).centrality()
    assert list(table) == list(MEASURES) and list(table.index) == list("abc")
    assert table["closeness"].isna().all() and list(table["community"]) == [0, 1, 2]
    assert not table.drop(columns=["closeness", "community"]).any(axis=None)


def test_tasks_and_threads_change_nothing(monkeypatch):
    result = weighted(nx.gnm_random_graph(200, 300, 0))
    whole = result.centrality()
    monkeypatch.setattr(routes, "_ARCS_PER_TASK", 5000)
    with maxdet.use_threads(1):
        alone = result.centrality()
    with maxdet.use_threads(2):
        assert_array_equal(result.centrality(), alone)
    assert_allclose(alone, whole)


def test_only_the_measures_asked_for_are_computed(monkeypatch):
    monkeypatch.setattr(routes, "_search_from", lambda *_: pytest.fail("Routes were sought."))
    result = weighted(nx.path_graph(20_000))
    table = result.centrality(["community", "strength", "degree"])
    assert list(table) == ["community", "strength", "degree"] and table["degree"].sum() == 39_998
    for measures in ("pagerank", [], None, [["degree"]]):
        with pytest.raises(maxdet.InputError, match="choose from degree"):
            result.centrality(measures)


def test_routes_need_no_square_array_and_show_progress(monkeypatch, capsys):
    n = 2000
    result = weighted(nx.path_graph(n))
    weighted(nx.path_graph(3)).centrality()  # compiles
    monkeypatch.setattr("maxdet.runtime.progress._DELAY", 0)
    tracemalloc.start()
    table = result.centrality("betweenness")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < n**2 and "2000/2000" in capsys.readouterr().err
    assert_array_equal(table["betweenness"], np.arange(n) * np.arange(n)[::-1])


def test_a_damaged_precision_is_refused():
    with pytest.raises(maxdet.InputError, match="damaged"):
        result_with([(0, 1, np.nan)], 2).centrality("betweenness")


def test_planted_communities_are_found_and_numbered_by_size():
    graph = nx.random_partition_graph([10, 30, 20], 0.7, 0.01, seed=0)
    graph.add_node(60)
    labels = weighted(graph).centrality("community")["community"]
    assert list(labels) == [2] * 10 + [0] * 30 + [1] * 20 + [3]


@pytest.mark.parametrize(
    "graph",
    [
        nx.gnm_random_graph(300, 900, 0),
        nx.barabasi_albert_graph(300, 2, 0),
        nx.convert_node_labels_to_integers(nx.grid_2d_graph(17, 17)),
    ],
)
def test_communities_are_connected_and_as_good_as_networkx_finds(graph):
    result = weighted(graph)
    exported = result.to_networkx()
    found = members(result.centrality("community")["community"])
    assert all(nx.is_connected(exported.subgraph(nodes)) for nodes in found)
    theirs = nx.community.modularity(exported, nx.community.louvain_communities(exported, seed=0))
    assert nx.community.modularity(exported, found) > 0.99 * theirs


def test_communities_do_not_depend_on_the_order_of_the_variables():
    result = weighted(nx.gnm_random_graph(200, 600, 1))
    place = np.random.default_rng(0).permutation(200)
    edges = [(place[i], place[j], x) for i, j, _, x in result.edges().itertuples(index=False)]
    moved = result_with(edges, 200).centrality("community")["community"].to_numpy()[place]
    own = result.centrality("community")["community"]
    assert sorted(members(moved), key=min) == sorted(members(own), key=min)


def test_the_graph_and_the_picture_agree_with_the_table():
    result = result_with(QGRAPH["connected"]["edges"], 10)
    table = result.centrality()
    graph = result.to_networkx()
    assert_allclose([strength for _, strength in graph.degree(weight="weight")], table["strength"])
    signed = [total for _, total in graph.degree(weight="partial_correlation")]
    assert_allclose(signed, table["expected_influence"], atol=1e-12)
    assert [label for _, label in graph.nodes(data="community")] == list(table["community"])

    axes = result.plot_network(Figure((9, 9)).add_subplot(), max_edges=5)
    drawn = table["community"][[int(text.get_text()) for text in axes.texts]]
    colours = list(map(tuple, axes.collections[1].get_facecolors()))
    assert len(set(zip(drawn, colours, strict=True))) == len(set(colours)) == drawn.nunique() > 1
