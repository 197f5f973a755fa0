"""StARS on the most variable leukaemia genes, against the same fits made one by one.

Each single fit is a call of graphical_lasso with every thread, at the tolerance that StARS uses.
"""

import warnings
from collections.abc import Iterator
from functools import partial

import numpy as np

import maxdet
from maxdet.bench.measurements import Figure, timed
from maxdet.bench.problems.data import most_variable, public_table
from maxdet.bench.storage import Record
from maxdet.selection.stars import draw_subsamples

_GRID, _TOL = np.geomspace(0.9, 0.5, 10), 1e-4


def measure(settings: Record, n: int = 2000) -> Iterator[Figure]:
    genes = most_variable(public_table("leukaemia", settings), n)
    drawn = [subsample.rows for subsample in draw_subsamples(len(genes), 20, seed=0)]
    select = partial(maxdet.select_alpha, genes, "stars", _GRID, standardize=True, rough_tol=_TOL)
    fit = partial(maxdet.graphical_lasso, standardize=True)

    def one_by_one() -> list[float]:
        edges = [[fit(genes[rows], a, tol=_TOL).n_edges for rows in drawn] for a in _GRID]
        fit(genes, ours.alpha)
        return list(np.mean(edges, axis=1))

    with warnings.catch_warnings(action="ignore"):
        select(subsamples=drawn[:2])  # loads the kernels of both
        together, ours = timed(partial(select, subsamples=drawn))
        apart, edges = timed(one_by_one)
    difference = (np.abs(ours.table["edges"] - edges) / np.maximum(edges, 1)).max()
    yield Figure(
        f"select_alpha: {genes.shape[1]:,} genes, 20 subsamples by 10 alphas", together, "s"
    )
    yield Figure("The same fits one by one", apart, "s")
    yield Figure("Their time over select_alpha's", apart / together)
    yield Figure("Largest relative difference in mean edges", float(difference))
