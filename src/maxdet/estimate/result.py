"""A fitted graphical lasso: its record, what follows from it, and its file."""

import math
from collections.abc import Callable
from dataclasses import MISSING, dataclass, field, fields
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import linalg, sparse

from maxdet.estimate.views import NetworkViews
from maxdet.io.saved import load_fields, save_fields
from maxdet.io.source import reading
from maxdet.problem import validation
from maxdet.problem.pairs import Pairs
from maxdet.runtime.errors import InputError, TooLargeError
from maxdet.runtime.jit import Array
from maxdet.runtime.memory import require_memory
from maxdet.runtime.names import public

if TYPE_CHECKING:
    import pandas as pd


TRACE_COLUMNS = ("component", "variables", "stage", "steps", "seconds", "residual", "stop")


def extended_bic(
    loss: float, n_edges: int, n_variables: int, n_samples: int, gamma: float
) -> float:
    """Foygel and Drton's (2010) criterion, where `loss` is tr(CX) - log det X. Less is better."""
    per_edge = math.log(n_samples) + 4 * gamma * math.log(n_variables)
    return float(n_samples * loss + n_edges * per_edge)


def dense_inverse(precision: sparse.csr_array) -> Array:
    n = precision.shape[0]
    require_memory(24.0 * n**2, f"The dense covariance of {n:,} variables", "use the precision")
    factor = linalg.cho_factor(precision.toarray(), overwrite_a=True)
    inverse = linalg.cho_solve(factor, np.eye(n, order="F"), overwrite_b=True)
    del factor
    return np.asarray((inverse + inverse.T) / 2)


@public
@dataclass(frozen=True, eq=False)
class GraphicalLassoResult(NetworkViews):
    """The result of `graphical_lasso`.

    `edges`, `partial_correlations`, `centrality` and `to_networkx` give its network, and
    `precision_in_units` undoes standardising. `save` and `load` keep it in a file.

    Attributes
    ----------
    precision : sparse array
        The estimate X: exactly symmetric, positive definite, with no stored zeros.
    alpha : float or matrix
        As given, or as chosen for `n_edges`.
    method : str
        "exact" or "mdmc".
    objective, logdet : float
        tr(CX) - log det X + Σ alpha_ij |X_ij| over i ≠ j, and log det X. With
        `penalize_diagonal` the sum runs over i = j too.
    converged : bool
        For "exact", `kkt` is within the tolerance. For "mdmc", the completion converged.
    kkt : float
        An upper bound on the largest violation of the optimality conditions over all allowed
        pairs, each divided by sqrt(C_ii C_jj). For "mdmc" it is computed on first use, from the
        data, which must not have changed since the fit; pickling counts as a use.
    names : list or None
        The variables' names, if the data had any.
    n_iter, n_cg : int
        Newton steps (the most for any component), and Hessian products in all.
    gap, feas : float or None
        For "mdmc", the completion's duality gap and its infeasibility; None for "exact".
    n_fill : int or None
        For "mdmc", the edges added to make the pattern chordal; None for "exact".
    paths : dict
        How many variables each of "dense", "chordal" and "push" solved; empty for "mdmc".
    kernel : str
        The arithmetic of screening.
    seconds : dict
        The time spent on "threshold" and on "solve".
    standardized : bool
        Whether a correlation matrix was fitted. `precision` is then that of standardised variables.
    correlation, missing, penalize_diagonal
        As given.
    n_samples : int or None
        N: the complete rows under missing="drop", and all the rows under "pairwise".
    transform, n_factors
        As given.
    covariates : list of str or None
        The names of the covariates that were regressed out.
    n_regressors : int
        The degrees of freedom that covariates and factors took from N.
    scales : array or None
        The standard deviations that standardising divided by; None if there were none.
    stages : list of dict
        The rows of `trace`.

    Examples
    --------
    >>> import maxdet
    >>> result = maxdet.graphical_lasso([[6, 2], [2, 1]], 0.1, precomputed=True)
    >>> result.converged, result.n_edges
    (True, 1)
    >>> result.covariance.round(3).tolist()
    [[6.0, 1.9], [1.9, 1.0]]
    """

    precision: sparse.csr_array
    alpha: float | Array | sparse.csr_array
    method: str
    objective: float
    logdet: float
    converged: bool
    n_iter: int
    n_cg: int
    _kkt: float | Callable[[], float] = field(repr=False)
    n_samples: int | None = None
    standardized: bool = False
    names: list[Any] | None = field(default=None, repr=False)
    kernel: str = ""
    gap: float | None = None
    feas: float | None = None
    n_fill: int | None = None
    paths: dict[str, int] = field(default_factory=dict)
    seconds: dict[str, float] = field(default_factory=dict)
    correlation: str = "pearson"
    missing: str = "error"
    penalize_diagonal: bool = False
    transform: str | None = None
    covariates: list[str] | None = None
    n_factors: int = 0
    n_regressors: int = 0
    scales: Array | None = field(default=None, repr=False)
    stages: list[dict[str, Any]] = field(default_factory=list, repr=False)

    def __getstate__(self) -> dict[str, object]:
        """The fields alone: not the dense covariance, and not the samples behind `kkt`."""
        try:
            kkt = self.kkt
        except TooLargeError:
            kkt = math.inf  # still an upper bound
        return {own.name: getattr(self, own.name) for own in fields(self)} | {"_kkt": kkt}

    def __setstate__(self, state: dict[str, object]) -> None:
        """An older pickle lacks later fields, and the class holds no default made by a factory."""
        for own in fields(self):
            if own.default_factory is not MISSING:
                vars(self)[own.name] = own.default_factory()
        vars(self).update(state)

    @cached_property
    def kkt(self) -> float:
        """An upper bound on the largest violation of the optimality conditions.

        Examples
        --------
        >>> import maxdet
        >>> maxdet.graphical_lasso([[1, 0.6], [0.6, 1]], 0.1, precomputed=True).kkt <= 1e-7
        True
        """
        return self._kkt() if callable(self._kkt) else self._kkt

    @property
    def n_edges(self) -> int:
        """The number of pairs whose entry in `precision` is not zero.

        Examples
        --------
        >>> import maxdet
        >>> maxdet.graphical_lasso([[1, 0.6], [0.6, 1]], 0.7, precomputed=True).n_edges
        0
        """
        return int(self.precision.nnz - self.precision.shape[0]) // 2

    @property
    def trace(self) -> "pd.DataFrame":
        """A row for each stage of the solver: what ran, for how long, and why it stopped.

        It is empty for an estimate that was stored by a version that kept no stages.

        Examples
        --------
        >>> import maxdet
        >>> result = maxdet.graphical_lasso([[1, 0.6], [0.6, 1]], 0.1, precomputed=True)
        >>> list(result.trace)
        ['component', 'variables', 'stage', 'steps', 'seconds', 'residual', 'stop']
        """
        import pandas as pd

        return pd.DataFrame(self.stages, columns=list(TRACE_COLUMNS))

    @cached_property
    def covariance(self) -> Array:
        """The inverse of `precision`, dense.

        Raises
        ------
        TooLargeError
            If it would not fit in memory.

        Examples
        --------
        >>> import maxdet
        >>> result = maxdet.graphical_lasso([[1, 0.6], [0.6, 1]], 0.1, precomputed=True)
        >>> result.covariance.round(3).tolist()
        [[1.0, 0.5], [0.5, 1.0]]
        """
        return dense_inverse(self.precision)

    @property
    def precision_in_units(self) -> sparse.csr_array:
        """The precision of the variables in their own units, also after ``standardize=True``.

        It is X_ij / (s_i s_j), where s holds `scales`, and `precision` itself if nothing was
        standardised. After a transform or an adjustment, it is that of the log-ratios or residuals.

        Raises
        ------
        InputError
            If the fit was of ranks or of polychoric correlations, which have no units, or if it was
            standardised and stored by a version that kept no scales.

        Examples
        --------
        >>> import maxdet
        >>> variances = [[4, 0], [0, 100]]
        >>> result = maxdet.graphical_lasso(variances, 0.1, precomputed=True, standardize=True)
        >>> result.precision_in_units.diagonal().round(3).tolist()
        [0.25, 0.01]
        """
        if self.correlation != "pearson":
            raise InputError(
                f'An estimate from correlation="{self.correlation}" has no units: it describes '
                'the order of the values. Use precision, or fit with correlation="pearson".'
            )
        if not self.standardized:
            return self.precision
        if self.scales is None:
            raise InputError(
                "This standardised estimate was stored without its scales. Fit it again, or "
                "divide each precision[i, j] by the standard deviations of variables i and j."
            )
        diagonal = self.precision.diagonal() / self.scales**2
        return Pairs.of(self.precision).scaled(1 / self.scales).to_matrix(diagonal)

    def ebic(self, gamma: float = 0.5, n_samples: int | None = None) -> float:
        """N (tr(CX) - log det X) + edges (log N + 4 gamma log n), of Foygel and Drton (2010).

        N is the number of samples less `n_regressors`.

        Parameters
        ----------
        gamma : float
            The weight on the size of the network. At 0 this is the ordinary BIC.
        n_samples : int, optional
            The number of samples, which is needed if the covariance was precomputed.

        Examples
        --------
        >>> import maxdet
        >>> result = maxdet.graphical_lasso([[1, 0.6], [0.6, 1]], 0.1, precomputed=True)
        >>> round(result.ebic(n_samples=100), 1)
        163.9
        """
        count = self.n_samples if n_samples is None else n_samples
        if count is None:
            raise InputError("The EBIC of a precomputed covariance needs n_samples.")
        count = validation.check_count(count, "n_samples", self.n_regressors + 2)
        gamma = validation.check_number(gamma, "gamma")
        penalty = 2 * (abs(sparse.triu(self.precision, 1, format="csr")) * self.alpha).sum()
        if self.penalize_diagonal:
            weights = self.alpha if isinstance(self.alpha, int | float) else self.alpha.diagonal()
            penalty += (self.precision.diagonal() * weights).sum()
        loss = self.objective - penalty
        return extended_bic(
            loss, self.n_edges, self.precision.shape[0], count - self.n_regressors, gamma
        )

    def save(self, path: str | Path) -> None:
        """Write an .npz file for `load`. For "mdmc" this computes `kkt`.

        Parameters
        ----------
        path : str or Path
            The file, which is replaced completely or not at all.

        Examples
        --------
        >>> import tempfile
        >>> from scipy import sparse
        >>> import maxdet
        >>> chain = [[1, 0.5, 0.25], [0.5, 1, 0.5], [0.25, 0.5, 1]]
        >>> result = maxdet.graphical_lasso(chain, 0.2, precomputed=True)
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     result.save(f"{folder}/estimate.npz")
        ...     sparse.load_npz(f"{folder}/estimate.npz").shape
        (3, 3)
        """
        names = [own.name.lstrip("_") for own in fields(self)]
        save_fields(path, {name: getattr(self, name) for name in names})

    @classmethod
    def load(cls, path: str | Path) -> "GraphicalLassoResult":
        """Read what `save`, or `maxdet fit --out FILE.npz`, wrote.

        Parameters
        ----------
        path : str or Path
            The file. Nothing in it is unpickled.

        Examples
        --------
        >>> import tempfile
        >>> import maxdet
        >>> chain = [[1, 0.5, 0.25], [0.5, 1, 0.5], [0.25, 0.5, 1]]
        >>> result = maxdet.graphical_lasso(chain, 0.2, precomputed=True)
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     result.save(f"{folder}/estimate.npz")
        ...     maxdet.GraphicalLassoResult.load(f"{folder}/estimate.npz").n_edges
        2
        """
        stored = load_fields(path)
        if stored.get("method") == "latent":
            raise InputError(f"{path} holds a latent model: use maxdet.LatentResult.load.")
        with reading(Path(path), "saved estimate"):
            return cls(_kkt=stored.pop("kkt"), **stored)
