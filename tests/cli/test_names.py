"""Whatever a name holds, it stays one cell of text in a table, and breaks no XML."""

import csv
import io
from pathlib import Path
from xml.etree import ElementTree

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracles import random_samples

from maxdet.bench.reporting.formats import Table
from maxdet.estimate.writers import delimited_lines, table_rows
from maxdet.io.text import unescape_cell

NAMES = ["a\r=1+1", "b\n@x", "c\t-1", 'd;",+1', "=e\x01\x1b", "f\u2028\uffff\x85g"]
WRITTEN = [*NAMES[:4], "'" + NAMES[4], NAMES[5]]
pytestmark = pytest.mark.filterwarnings("ignore:Glyph")


def rows_of(text, delimiter=","):
    return list(csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, strict=True))


@pytest.fixture
def fit(command):
    table = pd.DataFrame(random_samples(0, 100, 6, degree=4), columns=NAMES)
    table.to_csv("data.csv", index=False, quoting=csv.QUOTE_NONNUMERIC)
    return lambda flags: command(f"fit data.csv --alpha 0 {flags}")


@given(
    names=st.lists(st.text("=+-@\uff1d'\",;\r\n\t\x01\x85 a1", min_size=1), min_size=1, max_size=4),
    delimiter=st.sampled_from(",\t"),
)
def test_any_name_is_one_cell_of_text(names, delimiter):
    columns = {"name": np.array(names, object), "value": np.full(len(names), -0.5)}
    own = rows_of("".join(delimited_lines(table_rows(columns), delimiter)), delimiter)
    benchmark = rows_of(Table("", "", "", list(columns), [[x, "-0.5"] for x in names]).to_csv())
    assert own == benchmark
    assert [[unescape_cell(cell), x] for cell, x in own[1:]] == [[x, "-0.5"] for x in names]
    assert not any(
        cell.lstrip("\r\n\t\x01\x85 ").startswith(tuple("=+-@\uff1d")) for cell, _ in own
    )


@pytest.mark.parametrize(("suffix", "delimiter"), [("csv", ","), ("tsv", "\t")])
def test_every_table_keeps_the_names(fit, suffix, delimiter):
    assert fit(f"--out e.{suffix} --nodes n.{suffix} --matrix m.{suffix}")[0] == 0
    edges, nodes, matrix = (
        rows_of(Path(f"{stem}.{suffix}").read_bytes().decode(), delimiter) for stem in "enm"
    )
    assert len(edges) == 16 and {cell for row in edges[1:] for cell in row[:2]} == set(WRITTEN)
    assert [row[0] for row in nodes[1:]] == [row[0] for row in matrix[1:]] == WRITTEN
    assert matrix[0] == ["", *WRITTEN]


def test_the_edges_serve_as_a_prior(fit):
    out = fit("--out -")[1]
    Path("prior.csv").write_bytes(out.encode())
    again = fit("--prior prior.csv --out -")[1]
    assert [row[:2] for row in rows_of(again)] == [row[:2] for row in rows_of(out)]


def test_graphml_and_pictures_are_well_formed(fit):
    Path("groups.csv").write_bytes(b'"a\r=1+1",x\x02y\n')
    pictures = "--plot a.svg --groups groups.csv --bootstrap 2 --bootstrap-plot b.svg"
    status, _, err = fit(f"--out x.graphml {pictures}")
    graph = nx.read_graphml("x.graphml")
    assert status == 0 and r"spelt out: =e\x01\x1b" in err
    assert list(graph) == [*NAMES[:4], r"=e\x01\x1b", "f\u2028\\uffff\x85g"]
    assert len(nx.get_edge_attributes(graph, "upper")) == 15
    for picture in ("a.svg", "b.svg"):
        assert ElementTree.parse(picture).getroot().tag.endswith("svg")
    assert "x\ufffdy" in Path("a.svg").read_text() and "a =1+1" in Path("b.svg").read_text()


def test_graphml_never_merges_two_variables(command):
    pd.DataFrame(random_samples(0, 20, 2), columns=["a\x01b", r"a\x01b"]).to_csv("data.csv")
    status, _, err = command("fit data.csv --alpha 0.1 --out x.graphml")
    assert status == 2 and "rename one" in err and not Path("x.graphml").exists()
