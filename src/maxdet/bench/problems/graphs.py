"""The stage that turns a line of config into a graph."""

from pathlib import Path

import numpy as np
from scipy import sparse

import maxdet
from maxdet.bench.problems.download import Unavailable
from maxdet.bench.problems.generators import GENERATORS
from maxdet.bench.problems.patterns import checksum, upper_graph
from maxdet.bench.problems.suitesparse import fetch_matrix
from maxdet.bench.storage import Record, save_matrix, write_json
from maxdet.bench.suite import Suite
from maxdet.io.graphs import parse_edge_list
from maxdet.io.matrix_market import BANNER, parse_matrix
from maxdet.io.source import read_text
from maxdet.problem import validation
from maxdet.runtime.errors import InputError


def make_graph(suite: Suite, name: str) -> None:
    try:
        graph = graph_of(suite.plan["graphs"][name], suite.settings)
    except (Unavailable, InputError) as error:
        write_json(suite.work("graph", name), {"status": "unavailable", "message": str(error)})
        return
    save_matrix(suite.work("graph", name, ".npz"), graph)
    facts = {"n": graph.shape[0], "m": maxdet.chordal_embedding(graph, "amd").n_fill}
    facts |= {"graph_edges": graph.nnz // 2, "graph_sha256": checksum(graph)}
    write_json(suite.work("graph", name), facts)


def graph_of(source: Record, settings: Record) -> sparse.csr_array:
    if source["kind"] == "suitesparse":
        return upper_graph(fetch_matrix(source["group"], source["name"], settings))
    if source["kind"] == "generated":
        n, rng = source["n"], np.random.default_rng(source["seed"])
        ends = GENERATORS[source["generator"]](n, source.get("degree", 4), rng)
        return validation.adjacency(sparse.coo_array((np.ones(len(ends[0])), ends), (n, n)), "It")
    text = read_text(filename := Path(source["path"]))
    if text.lstrip().startswith(BANNER):
        return upper_graph(parse_matrix(text, filename))
    return parse_edge_list(text, filename, None)
