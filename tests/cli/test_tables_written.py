"""--nodes, --matrix, and what GraphML carries."""

import io
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from oracles import random_samples
from scipy import sparse
from scipy.io import mmwrite

import maxdet
from maxdet.estimate.centrality import MEASURES, route_work

TABLE = pd.DataFrame(random_samples(0, 300, 8)).add_prefix("v")
TABLE["alone"] = np.resize([0.5, -0.25, 1.5], 300)


@pytest.fixture
def fit(command):
    TABLE.to_csv("data.csv", index=False)
    return lambda flags: command(f"fit data.csv --standardize --alpha 0.15 {flags}")


def test_the_tables_and_the_graph_are_those_of_the_library(fit):
    result = maxdet.graphical_lasso(TABLE, 0.15, standardize=True)
    expected = result.centrality().rename_axis("variable")
    assert 0 < result.n_edges < 28 and expected["closeness"].isna().any()
    assert fit("--out x.graphml --nodes nodes.tsv --matrix matrix.csv")[0] == 0
    pd.testing.assert_frame_equal(pd.read_table("nodes.tsv", index_col=0), expected)
    matrix = pd.read_csv("matrix.csv", index_col=0).astype(float)
    pd.testing.assert_frame_equal(matrix, result.partial_correlations())
    graph = nx.read_graphml("x.graphml")
    assert_allclose([x for _, x in graph.degree(weight="weight")], expected["strength"])
    assert dict(graph.nodes(data="community")) == expected["community"].to_dict()


def test_variables_without_names_go_by_number(command):
    np.save("data.npy", TABLE)
    out = command("fit data.npy --exclude 1 --alpha 9 --out x.csv --matrix - --nodes n.csv")[1]
    numbers = [0, *range(2, 9)]
    matrix = pd.read_csv(io.StringIO(out), index_col=0)
    assert list(matrix.index) == list(map(int, matrix)) == numbers
    assert np.array_equal(matrix, np.eye(8)) and list(pd.read_csv("n.csv")["variable"]) == numbers


def test_a_large_network_waits_for_betweenness_only_if_asked(fit, monkeypatch):
    monkeypatch.setattr("maxdet.cli.nodes._WORK_UNASKED", 1)
    _, out, err = fit("--out x.csv --nodes -")
    assert out.startswith("variable,degree,strength,expected_influence,community\n")
    advice = f"--measures {' '.join(MEASURES)}"
    assert advice in err
    _, out, err = fit(f"--out x.csv --nodes - {advice}")
    assert out.startswith(f"variable,{','.join(MEASURES)}\n") and "leaves out" not in err


def test_the_work_of_routes_is_counted_within_components():
    blocks = sparse.block_diag([np.ones((3, 3)), np.ones((2, 2)), [[1]]], format="csr")
    assert route_work(blocks) == 3 * 6 + 2 * 2


def test_a_matrix_too_large_is_refused_before_the_fit(command):
    mmwrite("wide.mtx", sparse.coo_array(np.eye(2, dtype=int).repeat(250_000, axis=1)))
    status, _, err = command("fit wide.mtx --alpha 0.9 --quiet --out x.csv --matrix m.csv")
    assert status == 2 and "partial correlations of 500,000 variables" in err


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--nodes n.txt", "n.txt must end in .csv or .tsv"),
        ("--matrix no/m.csv", "folder"),
        ("--matrix data.csv", "is an input"),
        ("--nodes ./x.csv", "--out and --nodes name the same file"),
        ("--nodes - --matrix -", "--nodes and --matrix name the same file"),
        ("--measures degree", "--measures needs --nodes."),
        ("--nodes n.csv --measures pagerank", "choose from degree"),
    ],
)
def test_bad_flags_get_one_line_and_write_nothing(fit, here, flags, cause):
    status, out, err = fit(f"--out x.csv {flags}")
    assert (status, out, err.count("\n")) == (2, "", 1) and cause in err
    assert len(list(here.iterdir())) == 1


def test_no_file_is_replaced_unless_all_are_written(fit, here, monkeypatch):
    def full(*_):
        yield ["a"]
        raise OSError(28, "No space left on device")

    Path("x.csv").write_text("precious")
    monkeypatch.setattr("maxdet.cli.fit.matrix_rows", full)
    status, _, err = fit("--out x.csv --nodes n.csv --matrix m.csv")
    assert status == 2 and "No space left on device" in err and err.endswith(": 'm.csv'\n")
    assert Path("x.csv").read_text() == "precious" and len(list(here.iterdir())) == 2
