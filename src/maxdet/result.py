"""A fitted graphical lasso."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from maxdet.pairs import Pairs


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
        tr(CX) - log det X + Σ alpha_ij |X_ij| over i ≠ j, and log det X.
    converged : bool
        For "exact", `kkt` is within the tolerance. For "mdmc", the completion converged.
    kkt : float
        An upper bound on the largest violation of the optimality conditions over all allowed
        pairs, each divided by sqrt(C_ii C_jj). For "mdmc" it is computed on first use, from the
        data, which must not have changed since the fit.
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
    """

    precision: sparse.csr_array
    alpha: Any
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

    @cached_property
    def kkt(self) -> float:
        return self._kkt() if callable(self._kkt) else self._kkt

    @property
    def n_edges(self) -> int:
        return int(self.precision.nnz - self.precision.shape[0]) // 2
