"""What a release is asked to store, and all that a user can read from each such object."""

import dataclasses
import inspect

import numpy as np
import pandas as pd
from scipy import sparse

import maxdet
import maxdet.sklearn

_STEPS = np.random.default_rng(0).standard_normal((60, 6))
TABLE = pd.DataFrame(_STEPS + 0.6 * np.roll(_STEPS, 1, axis=1), columns=list("abcdef"))
RING = np.roll(np.eye(6), 1, axis=0) + np.roll(np.eye(6), 1, axis=1)
ITEMS = (TABLE.rank() // 16).mask(np.eye(60, 6, dtype=bool))  # four answers, and some gaps
ALPHAS = [0.4, 0.2, 0.1]
_MAY_BE_REFUSED = {"precision_in_units"}  # ranks have no units, and old files hold no scales


def objects():
    covariance = TABLE.cov()
    return {
        "estimator-exact": maxdet.GraphicalLasso(0.1).fit(TABLE),
        "estimator-mdmc": maxdet.GraphicalLasso(0.1, method="mdmc").fit(TABLE),
        "estimator-cv": maxdet.GraphicalLassoCV(n_refinements=2, standardize=True).fit(TABLE),
        "result": maxdet.graphical_lasso(TABLE, 0.1 + 0.05 * RING),
        "result-mdmc": maxdet.graphical_lasso(TABLE, n_edges=7, method="mdmc"),
        "result-mdmc-prior": maxdet.graphical_lasso(
            covariance, sparse.csr_array(0.1 * RING), prior=RING, method="mdmc", precomputed=True
        ),
        "path": maxdet.graphical_lasso_path(TABLE, 3),
        "completion": maxdet.complete(np.eye(6) + 0.4 * RING),
        "thresholded": maxdet.threshold(TABLE, 0.2),
        "embedding": maxdet.chordal_embedding(RING),
        "estimator-ranks": maxdet.GraphicalLasso(
            0.1, correlation="spearman", prior=RING, sparse_output=True
        ).fit(TABLE),
        "estimator-select": maxdet.GraphicalLassoSelect(alphas=ALPHAS).fit(TABLE),
        "estimator-sklearn": maxdet.sklearn.GraphicalLasso(0.1).fit(TABLE),
        "estimator-sklearn-cv": maxdet.sklearn.GraphicalLassoCV(alphas=ALPHAS, cv=2).fit(TABLE),
        "result-polychoric": maxdet.graphical_lasso(
            ITEMS, 0.1, correlation="polychoric", missing="pairwise"
        ),
        "result-prior": maxdet.graphical_lasso(
            TABLE.to_numpy(), 0.1, prior=RING, penalize_diagonal=True, path="chordal"
        ),
        "selection-ebic": maxdet.select_alpha(TABLE, "ebic", ALPHAS),
        "selection-cv": maxdet.select_alpha(TABLE, "cv", ALPHAS, folds=2),
        "selection-stars": maxdet.select_alpha(TABLE, "stars", ALPHAS, 4),
        "error": maxdet.InfeasibleError("No optimum.", clique=np.arange(3)),
    }


def _in_tiles(function, **choice):
    def screen(counts, folder):
        with maxdet.use_threads(1):  # the tiles' width depends on the threads
            return function(counts, checkpoint=folder, memory_limit=1.6e7, **choice)

    return screen


# On 32 samples of integers the means are exact, and so the same on every CPU.
SCREENINGS = {
    "alpha": _in_tiles(maxdet.threshold, alpha=45.0),
    "n_edges": _in_tiles(maxdet.threshold, n_edges=50),
    "fit": _in_tiles(maxdet.graphical_lasso, alpha=0.7, standardize=True),
    "weights": _in_tiles(maxdet.graphical_lasso, alpha=np.full((400, 400), 45.0)),
}


def _resampled(by, **options):
    def select(counts, folder):
        return maxdet.select_alpha(counts[:, :8], by, checkpoint=folder, **options).table

    return select


def _bootstrap(counts, folder):
    return maxdet.bootstrap_edges(counts[:, :8], 25.0, 3, checkpoint=folder)


def bootstrap_start(counts):
    """The fit of all the samples, from which each resample starts."""
    return maxdet.graphical_lasso(counts[:, :8], 25.0).precision


RESAMPLINGS = {
    "cv": _resampled("cv", alphas=[30.0, 20.0, 10.0], folds=2),
    "stars": _resampled("stars", alphas=4, n_subsamples=2),  # each step starts from the last
    "bootstrap": _bootstrap,
}


def facts(value):
    """As JSON holds it: every public field and property, and what an estimator predicts."""
    if hasattr(value, "fit"):
        own = {key: item for key, item in vars(value).items() if key[0] != "_"}
        own |= {"score": value.score(TABLE), "mahalanobis": value.mahalanobis(TABLE[:3])}
        return facts(own | {"covariance_": value.covariance_, "precision_": value.precision_})
    if isinstance(value, pd.DataFrame):
        return value.to_dict("list")
    if isinstance(value, Exception):
        return facts(vars(value) | {"message": str(value)})
    if dataclasses.is_dataclass(value):
        names = [name for name in dir(value) if name[0] != "_" and name not in _MAY_BE_REFUSED]
        own = {name: getattr(value, name) for name in names}
        return facts({name: item for name, item in own.items() if not inspect.ismethod(item)})
    if isinstance(value, dict) or hasattr(value, "_asdict"):
        items = value if isinstance(value, dict) else value._asdict()
        return {key: facts(item) for key, item in items.items()}
    if isinstance(value, list | tuple):
        return [facts(item) for item in value]
    value = value.toarray() if sparse.issparse(value) else value
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value
