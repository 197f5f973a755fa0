"""A fitted graphical lasso."""

import math
from collections.abc import Callable
from dataclasses import MISSING, dataclass, field, fields
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import linalg, sparse

from maxdet.estimate import network
from maxdet.io.saved import load_fields, save_fields
from maxdet.io.source import reading
from maxdet.problem import validation
from maxdet.runtime.errors import InputError, TooLargeError
from maxdet.runtime.jit import Array
from maxdet.runtime.memory import require_memory
from maxdet.runtime.names import public

if TYPE_CHECKING:
    import networkx as nx
    import pandas as pd
    from matplotlib.axes import Axes

    from maxdet.estimate.drawing.groups import Groups

TRACE_COLUMNS = ("component", "variables", "stage", "steps", "seconds", "residual", "stop")


def extended_bic(
    loss: float, n_edges: int, n_variables: int, n_samples: int, gamma: float
) -> float:
    """Foygel and Drton's (2010) criterion, where `loss` is tr(CX) - log det X. Less is better."""
    per_edge = math.log(n_samples) + 4 * gamma * math.log(n_variables)
    return float(n_samples * loss + n_edges * per_edge)


@public
@dataclass(frozen=True, eq=False)
class GraphicalLassoResult:
    """The result of `graphical_lasso`.

    Attributes
    ----------
    precision : sparse array
        The estimate X: exactly symmetric, positive definite, with no stored zeros.
    alpha : float or matrix
        As given, or as chosen for `n_edges`.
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
    gap, feas, n_fill
        As in `Completion`; None for "exact".
    paths : dict
        How many variables each of "dense", "chordal" and "push" solved; empty for "mdmc".
    kernel : str
        The arithmetic of screening.
    seconds : dict
        The time spent on "threshold" and on "solve".
    correlation, missing, penalize_diagonal
        As given.
    n_samples : int or None
        N: the complete rows under missing="drop", and all the rows under "pairwise".
    transform, n_factors
        As given.
    covariates : list of str or None
        The names of the covariates that were regressed out.
    scales : array or None
        The standard deviations that standardising divided by; None if there were none.
    stages : list of dict
        The rows of `trace`.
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
        return self._kkt() if callable(self._kkt) else self._kkt

    @property
    def n_edges(self) -> int:
        return int(self.precision.nnz - self.precision.shape[0]) // 2

    @property
    def trace(self) -> "pd.DataFrame":
        """A row for each stage of the solver: what ran, for how long, and why it stopped."""
        import pandas as pd

        return pd.DataFrame(self.stages, columns=list(TRACE_COLUMNS))

    @cached_property
    def covariance(self) -> Array:
        """The inverse of `precision`, dense. Raises `TooLargeError` if that would not fit."""
        n = self.precision.shape[0]
        require_memory(24.0 * n**2, f"The dense covariance of {n:,} variables", "use the precision")
        factor = linalg.cho_factor(self.precision.toarray(), overwrite_a=True)
        inverse = linalg.cho_solve(factor, np.eye(n, order="F"), overwrite_b=True)
        del factor
        return np.asarray((inverse + inverse.T) / 2)

    def ebic(self, gamma: float = 0.5, n_samples: int | None = None) -> float:
        """N (tr(CX) - log det X) + edges (log N + 4 gamma log n), of Foygel and Drton (2010).

        `n_samples` is needed if the covariance was precomputed.
        """
        count = self.n_samples if n_samples is None else n_samples
        if count is None:
            raise InputError("The EBIC of a precomputed covariance needs n_samples.")
        count, gamma = (
            validation.check_count(count, "n_samples", 2),
            validation.check_number(gamma, "gamma"),
        )
        penalty = 2 * (abs(sparse.triu(self.precision, 1, format="csr")) * self.alpha).sum()
        if self.penalize_diagonal:
            weights = self.alpha if isinstance(self.alpha, int | float) else self.alpha.diagonal()
            penalty += (self.precision.diagonal() * weights).sum()
        loss = self.objective - penalty
        return extended_bic(loss, self.n_edges, self.precision.shape[0], count, gamma)

    def edges(self) -> "pd.DataFrame":
        """A DataFrame of source, target, precision and partial_correlation, strongest first."""
        import pandas as pd

        columns = network.edge_columns(self.precision, self.names)
        return pd.DataFrame(dict(zip(network.EDGE_COLUMNS, columns, strict=True)))

    def to_networkx(self) -> "nx.Graph":
        """A graph of all the variables, whose edges carry precision and partial_correlation."""
        return network.to_networkx(self.precision, self.names)

    def plot_network(
        self,
        ax: "Axes | None" = None,
        *,
        max_edges: int = 1000,
        max_labels: int = 250,
        groups: "Groups" = "community",
    ) -> "Axes":
        """Draw the strongest edges, naming the best connected variables. Return the axes.

        `groups` colours the nodes: "community", a mapping from names to groups, a group for each
        variable in order, or None. A label that would cover another is left out.
        """
        from maxdet.estimate.plotting import plot_network

        return plot_network(self.precision, self.names, ax, max_edges, max_labels, groups)

    def plot_pattern(self, ax: "Axes | None" = None) -> "Axes":
        """Draw where the precision is not zero. Return the Matplotlib axes."""
        from maxdet.estimate.plotting import plot_pattern

        return plot_pattern(self.precision, ax)

    def save(self, path: str | Path) -> None:
        """Write an .npz file for `load`. For "mdmc" this computes `kkt`."""
        names = [own.name.lstrip("_") for own in fields(self)]
        save_fields(path, {name: getattr(self, name) for name in names})

    @classmethod
    def load(cls, path: str | Path) -> "GraphicalLassoResult":
        """Read what `save`, or `maxdet fit --out FILE.npz`, wrote."""
        stored = load_fields(path)
        with reading(Path(path), "saved estimate"):
            return cls(_kkt=stored.pop("kkt"), **stored)
