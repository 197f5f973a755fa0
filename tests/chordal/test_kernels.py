import networkx as nx
import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from oracles import cycle, random_graph, random_precision, seeds
from scipy import sparse
from sksparse import cholmod

import maxdet
from maxdet.chordal import barrier as barrier_module
from maxdet.chordal import panels
from maxdet.chordal.barrier import Barrier, Conjugate
from maxdet.chordal.batches import Batches
from maxdet.chordal.columns import every_pair
from maxdet.chordal.supernodes import find_supernodes, with_trunk_last
from maxdet.chordal.tree import clique_tree, separator

ORDERINGS = ["amd", "metis", "natural", "auto"]
shapes = st.tuples(seeds, st.integers(1, 60), st.floats(0, 8), st.booleans())


class Layout:
    """A random clique tree, and the way between its layout and dense matrices."""

    def __init__(self, seed, n, degree, padded, renumber=lambda nodes: nodes):
        self.rng = np.random.default_rng(seed)
        embedding = maxdet.chordal_embedding(random_graph(self.rng, n, degree))
        nodes = renumber(find_supernodes(embedding, padded=padded))
        self.tree = tree = clique_tree(embedding.graph, nodes)
        by_node = np.eye(n, dtype=bool)
        for k in range(len(tree.first) - 1):
            clique = np.append(np.arange(tree.first[k], tree.first[k + 1]), separator(tree, k))
            by_node[np.ix_(clique, clique)] = True
        self.mask = by_node[np.ix_(tree.place, tree.place)]
        self.entries = np.nonzero(np.triu(self.mask))
        self.positions = tree.positions(*self.entries)
        self.x = random_precision(self.rng, self.mask)
        self.w = np.linalg.inv(self.x)
        self.y = random_precision(self.rng, self.mask) - self.x

    def pack(self, matrix):
        values = np.zeros(self.tree.n_values)
        values[self.positions] = matrix[self.entries]
        return values

    def check(self, values, matrix, atol=1e-11):
        assert_allclose(values[self.positions], matrix[self.entries], atol=atol)

    def barrier(self, dtype=np.float64):
        """It lives on the tree cut into panels, and so do `pack` and `check` from here on."""
        layout = barrier_module.Layout(self.tree)
        self.positions = panels.moved_to_panels(self.tree, layout.tree, self.positions)
        self.tree = layout.tree
        assert np.array_equal(self.positions, self.tree.positions(*self.entries))
        return Barrier(layout, self.positions, self.x[self.entries], dtype)

    def conjugate(self, s):
        return Conjugate.at(self.tree, self.pack(s), Batches(self.tree, values_per_run=40))


@given(shapes)
@example((0, 400, 12.0, True))
def test_barrier_agrees_with_dense_algebra(shape):
    own = Layout(*shape)
    barrier = own.barrier()
    assert barrier.logdet == pytest.approx(np.linalg.slogdet(own.x)[1])
    own.check(barrier.inverse, own.w)
    own.check(barrier.hessian(own.pack(own.y)), own.w @ own.y @ own.w)
    barrier.solve(columns := np.eye(len(own.x))[:, own.tree.place].copy())
    assert_allclose(columns[own.tree.place], own.w, atol=1e-12)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_threads_do_not_change_a_factor(dtype):
    inverses = []
    for threads in (1, 2, 5):
        with maxdet.use_threads(threads):
            own = Layout(0, 900, 10.0, True)
            inverses.append(own.barrier(dtype).inverse[own.positions])
    assert len(own.tree.first) > 50 and own.tree.most_nodes > panels.WIDTH / 2
    assert np.array_equal(inverses[0], inverses[1]) and np.array_equal(inverses[0], inverses[2])
    assert_allclose(inverses[0], own.w[own.entries], atol=100 * np.finfo(dtype).eps)


@given(shapes, st.sampled_from([1e4, 1e9]))
@example((0, 400, 12.0, True), 1e9)
@example((0, 400, 3.0, False), 4e5)  # several stages are kept
def test_the_blocks_of_w_hold_every_pair(shape, room):
    own = Layout(*shape, with_trunk_last)
    found, by_node = np.full(own.w.shape, np.nan), np.argsort(own.tree.place)
    for values, columns, first, stop, _ in every_pair(own.barrier(), lambda block: block, room):
        found[np.ix_(by_node[first:stop], by_node[columns])] = values[first:stop]
    assert_allclose(np.where(np.isnan(found), found.T, found), own.w, atol=1e-12)


@given(shapes)
@example((0, 400, 12.0, True))
def test_conjugate_inverts_the_barrier(shape):
    own = Layout(*shape)
    conjugate = own.conjugate(own.w)
    assert conjugate.logdet == pytest.approx(np.linalg.slogdet(own.x)[1])
    own.check(conjugate.x, own.x, 1e-9)
    own.check(conjugate.hessian(own.pack(own.w @ own.y @ own.w)), own.y, 1e-8)


@given(shapes)
def test_conjugate_agrees_with_finite_differences(shape):
    own, step = Layout(*shape), 1e-6
    y = own.y / np.abs(own.x).sum(axis=1).max() ** 2
    here, above, below = (own.conjugate(own.w + t * y) for t in (0, step, -step))
    slope = (above.logdet - below.logdet) / (2 * step)
    assert slope == pytest.approx(-(own.x * y).sum(), abs=1e-6)
    change = (below.x - above.x) / (2 * step)
    assert_allclose(here.hessian(own.pack(y))[own.positions], change[own.positions], atol=1e-6)


@given(seeds)
def test_kernels_agree_with_chompack(seed):
    chompack, cvxopt = pytest.importorskip("chompack"), pytest.importorskip("cvxopt")
    own = Layout(seed, 40, 4, False)
    columns, rows = (index.tolist() for index in own.entries)
    lower = [cvxopt.spmatrix(m[own.entries].tolist(), rows, columns) for m in (own.w, own.y)]
    symbolic = chompack.symbolic(lower[0], p=cvxopt.matrix(np.argsort(own.tree.place)))
    s, y = (chompack.cspmatrix(symbolic) + matrix for matrix in lower)
    chompack.completion(factor := s.copy())
    for adjoint in (True, False):
        chompack.hessian(factor, s, y, adj=adjoint, inv=True)
    chompack.llt(factor)
    conjugate = own.conjugate(own.w)
    for ours, theirs in ((conjugate.x, factor), (conjugate.hessian(own.pack(own.y)), y)):
        own.check(
            ours, np.array(cvxopt.matrix(theirs.spmatrix(reordered=False, symmetric=True))), 1e-8
        )


@given(shapes)
def test_threads_never_write_to_the_same_block(shape):
    tree = Layout(*shape).tree
    batches, every = Batches(tree, values_per_run=10), list(range(len(tree.first) - 1))
    assert sorted(np.concatenate([*batches.independent, batches.rest])) == every
    written = [
        block
        for cliques in batches.independent
        for block in {
            *cliques,
            *(above for k in cliques for above in tree.owner[separator(tree, k)]),
        }
    ]
    assert len(written) == len(set(written))


def test_indefinite_matrices_are_detected():
    own = Layout(1, 30, 4, True)
    own.x[7, 7] = own.w[7, 7] = -1
    assert not own.barrier().definite
    assert own.conjugate(own.w).failed_clique >= 0


@given(seeds, st.integers(1, 50), st.floats(0, 6), st.sampled_from(ORDERINGS))
def test_fill_is_that_of_playing_the_elimination(seed, n, degree, ordering):
    graph = random_graph(np.random.default_rng(seed), n, degree)
    embedding = maxdet.chordal_embedding(graph, ordering)
    filled = graph[np.ix_(embedding.order, embedding.order)]
    for k in range(n):
        later = k + 1 + np.flatnonzero(filled[k, k + 1 :])
        filled[np.ix_(later, later)] = True
    assert embedding.n_fill == np.triu(filled, 1).sum() - graph.sum() // 2
    if ordering == "auto":
        assert (embedding.n_fill == 0) == nx.is_chordal(nx.from_numpy_array(graph))


def test_amd_has_the_fill_of_cholmods():
    rng = np.random.default_rng(0)
    x = sparse.csc_matrix(random_precision(rng, random_graph(rng, 300, 4)))
    factor = cholmod.cholesky(x, mode="simplicial", ordering_method="amd")
    assert maxdet.chordal_embedding(x).n_fill == factor.L().nnz - sparse.tril(x).nnz


def test_a_cycle_needs_all_but_three_chords():
    assert maxdet.chordal_embedding(cycle(12, 1)).n_fill == 9
