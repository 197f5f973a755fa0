"""A fitted latent-variable model: a network, and the hidden factors beside it."""

import math
from dataclasses import dataclass, field, fields
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import sparse

from maxdet.estimate import network
from maxdet.estimate.result import GraphicalLassoResult, dense_inverse
from maxdet.io.saved import load_fields, save_fields
from maxdet.io.source import reading
from maxdet.problem.pairs import Pairs
from maxdet.runtime.errors import InputError
from maxdet.runtime.jit import Array
from maxdet.runtime.names import public

if TYPE_CHECKING:
    import pandas as pd

LATENT_VERSION = 1  # of the fields below, in a saved file and in a pickle
_VERSION_KEY = "latent_version"
_TRACE_COLUMNS = (
    *("alpha", "mu", "inversion", "pairs", "edges", "rank"),
    *("steps", "seconds", "residual", "stop"),
)
_SELECTION_COLUMNS = ("alpha", "mu", "rank", "edges", "ebic")


def price_of_factors(rank: int, n_variables: int, n_samples: int) -> float:
    """BIC's, for the free parameters of a semidefinite matrix of this rank."""
    return (n_variables * rank - rank * (rank - 1) / 2) * math.log(n_samples)


@public
@dataclass(frozen=True, eq=False, kw_only=True)
class LatentResult(GraphicalLassoResult):
    """The result of `latent_graphical_lasso`.

    The variables have the precision S - L. The network, in `edges`, `centrality` and the pictures,
    is that of S: the variables' links given the hidden factors. `covariance`, `logdet` and `ebic`
    are those of S - L.

    Attributes
    ----------
    precision : sparse array
        S: exactly symmetric, positive definite, with no stored zeros.
    loadings : array of variables by factors
        U, with L = U Uᵀ.
    factors : array of variables by factors
        F: each variable's covariance with each factor, the strongest factor first. The factors are
        independent, with unit variance, and the covariance of the variables is S⁻¹ + F Fᵀ.
    scores : array of samples by factors, or None
        Each factor's expected value in each sample; None if the covariance was precomputed.
    sample_names : list or None
        The samples' labels, or their row numbers if incomplete rows were dropped.
    alpha, mu
        As given, or as chosen.
    objective, logdet : float
        tr C(S - L) - log det(S - L) + Σ alpha_ij |S_ij| + mu tr L, and log det(S - L).
    kkt : float
        An upper bound on the violation of optimality, at every pair and in every direction of L.
    converged : bool
        Whether `kkt` is within the tolerance.
    refitted, confirmed : arrays, or None
        If alpha was chosen, two further columns of `edges`, here in the row-major order of S.
    notes : list of str
        Doubts about what was chosen. Each was also a warning.
    n_iter : int
        Quasi-Newton steps of the last solve, in fives.
    stages, candidates : list of dict
        The rows of `trace` and of `selection`.
    method, paths, seconds
        "latent"; the number of variables under "chordal" or "push"; and the time of "solve".
    names, n_samples, standardized, scales, correlation, missing, penalize_diagonal
        As in `GraphicalLassoResult`.
    transform, covariates, n_factors, n_regressors
        Likewise.
    n_cg, kernel, gap, feas, n_fill
        They describe other solvers, and are empty.

    Examples
    --------
    >>> import tempfile
    >>> import maxdet, numpy as np
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(500, 20)) + rng.normal(size=(500, 1))
    >>> result = maxdet.latent_graphical_lasso(X, 0.15, mu=0.5, standardize=True)
    >>> result.rank, result.n_edges
    (1, 0)
    >>> len(result.edges())
    0
    >>> result.factor_loadings().shape, result.factor_scores().shape
    ((20, 1), (500, 1))
    >>> result.ebic() < maxdet.graphical_lasso(X, 0.15, standardize=True).ebic()
    True
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     result.save(f"{folder}/model.npz")
    ...     maxdet.LatentResult.load(f"{folder}/model.npz").mu
    0.5
    """

    mu: float
    loadings: Array = field(repr=False)
    factors: Array = field(repr=False)
    scores: Array | None = field(default=None, repr=False)
    sample_names: list[Any] | None = field(default=None, repr=False)
    refitted: Array | None = field(default=None, repr=False)
    confirmed: Array | None = field(default=None, repr=False)
    notes: list[str] = field(default_factory=list)
    candidates: list[dict[str, Any]] = field(default_factory=list, repr=False)

    def __getstate__(self) -> dict[str, object]:
        return super().__getstate__() | {_VERSION_KEY: LATENT_VERSION}

    def __setstate__(self, state: dict[str, object]) -> None:
        super().__setstate__(_without_version(state, "This pickle"))

    @property
    def rank(self) -> int:
        """The number of hidden factors."""
        return int(self.loadings.shape[1])

    @cached_property
    def covariance(self) -> Array:
        """The inverse of S - L, dense. It raises `TooLargeError` if it would not fit in memory."""
        covariance = dense_inverse(self.precision)
        covariance += self.factors @ self.factors.T
        return covariance

    @property
    def trace(self) -> "pd.DataFrame":
        """A row for each round of the solver, those of any search for alpha and mu included."""
        import pandas as pd

        return pd.DataFrame(self.stages, columns=list(_TRACE_COLUMNS))

    @property
    def selection(self) -> "pd.DataFrame":
        """A row for each alpha that was tried, with the EBIC of its refit. Empty if none was."""
        import pandas as pd

        return pd.DataFrame(self.candidates, columns=list(_SELECTION_COLUMNS))

    @property
    def factor_names(self) -> list[str]:
        """The columns of `factor_loadings` and `factor_scores`."""
        return [f"factor_{number}" for number in range(1, self.rank + 1)]

    def edge_columns(self) -> dict[str, Array]:
        """The columns of `edges`, as arrays.

        Examples
        --------
        >>> import maxdet
        >>> result = maxdet.latent_graphical_lasso([[1, 0.6], [0.6, 1]], 0.1, 5, precomputed=True)
        >>> result.edge_columns()["partial_correlation"].round(3).tolist()
        [0.5]
        """
        columns = network.edge_table(self.precision, self.names)
        if self.refitted is None or self.confirmed is None:
            return columns
        ends = network.edge_table(self.precision, None)
        shown = Pairs(
            ends["source"].astype(np.int32), ends["target"].astype(np.int32), self.refitted
        )
        places = np.argsort(np.argsort(shown.keys()))
        return columns | {"refitted": self.refitted[places], "confirmed": self.confirmed[places]}

    def edges(self) -> "pd.DataFrame":
        """A DataFrame of source, target, precision and partial_correlation, strongest first.

        If alpha was chosen, `refitted` is each edge's partial correlation once both penalties are
        dropped, and `confirmed` says whether that is worth the EBIC's price of an edge.
        """
        import pandas as pd

        return pd.DataFrame(self.edge_columns())

    def factor_loadings(self) -> "pd.DataFrame":
        """`factors` as a table, by the variables' names. After standardising, correlations."""
        import pandas as pd

        return pd.DataFrame(self.factors, self.names, self.factor_names, copy=True)

    def factor_scores(self) -> "pd.DataFrame":
        """`scores` as a table, by the samples' labels."""
        import pandas as pd

        if self.scores is None:
            raise InputError("Scores need samples, and this model was fitted to a covariance.")
        return pd.DataFrame(self.scores, self.sample_names, self.factor_names, copy=True)

    def ebic(self, gamma: float = 0.5, n_samples: int | None = None) -> float:
        """The extended BIC of S - L. Each free parameter of L costs log N.

        Parameters
        ----------
        gamma : float
            The weight on the size of the network. At 0 this is the ordinary BIC.
        n_samples : int, optional
            The number of samples, which is needed if the covariance was precomputed.
        """
        with_trace = super().ebic(gamma, n_samples)
        count = int(n_samples or self.n_samples or 0) - self.n_regressors
        trace = self.mu * float(np.square(self.loadings).sum())
        return with_trace - count * trace + price_of_factors(self.rank, len(self.loadings), count)

    def save(self, path: str | Path) -> None:
        """Write an .npz file for `load`. SciPy's `load_npz` reads S from it.

        Parameters
        ----------
        path : str or Path
            The file, which is replaced completely or not at all.
        """
        names = [own.name.lstrip("_") for own in fields(self)]
        stored = {name: getattr(self, name) for name in names}
        save_fields(path, stored | {_VERSION_KEY: LATENT_VERSION})

    @classmethod
    def load(cls, path: str | Path) -> "LatentResult":
        """Read what `save`, or `maxdet fit --latent MU --out FILE.npz`, wrote.

        Parameters
        ----------
        path : str or Path
            The file. Nothing in it is unpickled.
        """
        stored = load_fields(path)
        if stored.get("method") != "latent":
            raise InputError(f"{path} holds no latent model: use maxdet.GraphicalLassoResult.load.")
        stored = _without_version(stored, str(path))
        with reading(Path(path), "saved estimate"):
            if names := stored["sample_names"]:  # JSON turns tuples into lists
                stored["sample_names"] = [tuple(n) if isinstance(n, list) else n for n in names]
            result = cls(_kkt=stored.pop("kkt"), **stored)
            shape = result.precision.shape[0], result.rank
            if result.loadings.shape != shape or result.factors.shape != shape:
                raise InputError(f"The loadings in {path} do not match its precision.")
            return result


def score_weights(precision: sparse.csr_array, loadings: Array, factors: Array) -> Array:
    """(S - L) F. A centred sample times this is the expected value of its factors."""
    return np.asarray(precision @ factors - loadings @ (loadings.T @ factors))


def _without_version(stored: dict[str, Any], source: str) -> dict[str, Any]:
    if (version := stored.get(_VERSION_KEY)) != LATENT_VERSION:
        raise InputError(f"{source} has a latent model of version {version}: upgrade maxdet.")
    return {name: value for name, value in stored.items() if name != _VERSION_KEY}
