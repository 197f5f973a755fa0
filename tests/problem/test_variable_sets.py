"""A prior as sets of variables, in Python and in a GMT file."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

import maxdet
from maxdet.cli.main import main
from maxdet.io.graphs import read_graph
from maxdet.problem.penalty import Penalty
from maxdet.runtime import memory

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
NAMES = list("abcde")
PAIRS = {(0, 1), (0, 2), (1, 2), (2, 3)}


def allowed(prior, names=NAMES, n=5):
    pairs = Penalty.of(0.1, prior, n, names).allowed
    return set(zip(pairs.rows.tolist(), pairs.columns.tolist(), strict=True))


@pytest.mark.parametrize(
    "prior",
    [
        [["a", "b", "c"], ["d", "c", "d"], ["e"], []],
        {"first": {"a", "b", "c"}, "second": ("c", "d")},
        [set("abc"), set("cd")],
        [np.array([0, 1, 2]), range(2, 4)],
        [pd.Index(["a", "b", "c"]), np.array(["c", "d"])],
        sorted(PAIRS),
        [("a", "b"), ("a", "c"), ("c", "b"), ("c", "d")],
    ],
)
def test_each_way_to_write_sets(prior):
    assert allowed(prior) == PAIRS


@given(st.lists(st.sets(st.integers(0, 7), min_size=2), min_size=1, max_size=9))
def test_pairs_are_allowed_just_if_they_share_a_set(sets):
    expected = {pair for members in sets for pair in combinations(sorted(members), 2)}
    assert allowed(sets, None, 8) == expected


@given(
    st.integers(1, 4).flatmap(lambda n: st.lists(st.integers(0, 3), min_size=n**2, max_size=n**2))
)
def test_a_nested_list_that_was_a_matrix_still_is(entries):
    n = round(len(entries) ** 0.5)
    matrix = np.reshape(entries, (n, n))
    for prior in (matrix.tolist(), list(matrix), sparse.dok_array(matrix)):
        assert allowed(prior, None, n) == allowed(matrix, None, n)


def test_numbers_are_names_where_the_variables_have_such():
    assert allowed([[7157, 2], [2, 1]], [1, 2, 7157], 3) == {(1, 2), (0, 1)}
    assert allowed([[7157, 2]], ["1", "2", "7157"], 3) == {(1, 2)}


@pytest.mark.parametrize(
    ("prior", "message"),
    [
        ([[1, 1, 0], [1, 1, 1], [0, 1, 1]], "shape"),
        ([[0, 1], [1, 0]], "shape"),
        ([[0.5, 1.0], [1.0, 2.0]], "shape"),
        ([[0, 1, 1], [1, 0]], "rectangular"),
        ([[0, 5]], "numbered from 0"),
        ([[-1, 2]], "numbered from 0"),
        (["a", "b"], "each be a list"),
        ([["A", "B"]], "such as 'A', and the data such as 'a'"),
        ([["a"], ["b"]], "allows no edge"),
    ],
)
def test_what_is_neither_is_refused(prior, message):
    with pytest.raises(maxdet.InputError, match=message):
        allowed(prior)


def test_unknown_names_and_huge_sets(monkeypatch):
    with pytest.warns(UserWarning, match="passed over: 1, such as 'z'"):
        assert allowed([["a", "z", "b"]]) == {(0, 1)}
    monkeypatch.setattr(memory, "available_bytes", lambda: 10**9)
    with pytest.raises(maxdet.TooLargeError, match="largest set has 100,000"):
        allowed([set(range(100_000))], None, 100_000)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("sets.gmt", 'one\t"a, b\ta\tb\tc\ntwo\t\tc\td\t\t\n'),
        ("sets.txt", "one\thttp://x\ta\tb\tc\r\ntwo\tna\tc\td\r\n"),
        ("sets.txt", "one\t\ta,1.0\tb,1.0\tc,0.5\ntwo\t\tc,1.0\td,1.0\n"),
        ("sets.csv", "one,na,a,b,c\ntwo,na,c,d,\n"),
        ("edges.tsv", "a\tb\tc\td\na\tc\td\te\nb\tc\ta\te\nc\td\ta\tb\n"),
        ("edges.tsv", "1\tx\ta\tb\n2\tx\ta\tc\n3\ty\tb\tc\n4\ty\tc\td\n"),
    ],
)
def test_sets_and_edges_are_told_apart(tmp_path, name, text):
    (tmp_path / name).write_text(text)
    graph = read_graph(tmp_path / name, NAMES).toarray()
    assert set(zip(*np.triu(graph).nonzero(), strict=True)) == PAIRS


@pytest.mark.parametrize("text", [",a,b,c,d,e\ns1,1,2,3,4,5\n", "\ta\tb\tc\td\na\t0\t1\t1\t0\n"])
def test_the_header_of_a_table_is_no_set(tmp_path, text):
    (tmp_path / "a").write_text(text)
    with pytest.raises(maxdet.InputError, match="Line"):
        read_graph(tmp_path / "a", NAMES)


def test_a_gmt_without_descriptions_is_doubted(tmp_path):
    (tmp_path / "a.gmt").write_text("one\ta\tb\tc\n")
    with pytest.warns(UserWarning, match="'a' where GMT has a set's description"):
        read_graph(tmp_path / "a.gmt", NAMES)


def test_the_pathway_graphical_lasso_is_optimal(here):
    random = np.random.default_rng(0)
    table = pd.DataFrame(random.normal(size=(60, 5)) + random.normal(size=(60, 1)), columns=NAMES)
    result = maxdet.graphical_lasso(table, 0.05, prior=[list("abc"), list("cd")])
    precision = result.precision.toarray()
    assert set(zip(*np.triu(precision, 1).nonzero(), strict=True)) == PAIRS
    slack = np.linalg.inv(precision) - np.cov(table.T, bias=True)
    for i, j in PAIRS:
        assert slack[i, j] == pytest.approx(0.05 * np.sign(precision[i, j]), abs=1e-6)
    table.assign(f=random.normal(size=60))[["f", *NAMES]].to_csv("a.csv", index=False)
    (here / "a.gmt").write_text("one\t\ta\tb\tc\tf\ntwo\t\tc\td\n")
    flags = ["--prior", "a.gmt", "--exclude", "f", "--alpha", "0.05", "--out", "a.npz"]
    assert main(["fit", "a.csv", *flags]) == 0
    saved = maxdet.GraphicalLassoResult.load("a.npz")
    assert abs(saved.precision - result.precision).max() < 1e-6
