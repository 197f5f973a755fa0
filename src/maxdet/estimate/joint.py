"""A fitted joint graphical lasso: its record, its edges, its picture and its file."""

from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import sparse

from maxdet.estimate.result import TRACE_COLUMNS
from maxdet.estimate.views import NetworkViews
from maxdet.io.saved_joint import FORMAT_VERSION, check_version, load_joint, save_joint
from maxdet.io.source import reading
from maxdet.problem import validation
from maxdet.problem.pairs import Pairs, entries_of
from maxdet.runtime.errors import InputError
from maxdet.runtime.jit import Array
from maxdet.runtime.names import public

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from maxdet.estimate.drawing.groups import Groups

SEARCH_COLUMNS = ("alpha", "coupling", "edges", "ebic", "status")


def joint_bic(losses: Array, entries: Array, counts: Array, n: int, gamma: float) -> float:
    """The extended BIC, from each group's tr(CX) - log det X, entries at the edges, and samples.

    An edge pays once for its place among the pairs. Each of its distinct values pays the
    logarithm of the number of samples in the groups that share it.
    """
    order = np.argsort(entries, axis=1)
    values = np.take_along_axis(entries, order, axis=1)
    firsts = np.flatnonzero(np.diff(values, axis=1, prepend=-np.inf))
    samples = np.add.reduceat(counts[order].ravel(), firsts) if len(firsts) else counts[:0]
    parameters = np.log(samples[values.ravel()[firsts] != 0]).sum()
    return float(counts @ losses + parameters + 4 * gamma * np.log(n) * len(entries))


@dataclass(frozen=True, eq=False)
class GroupNetwork(NetworkViews):
    """One group's estimate, with the tables and pictures of a `GraphicalLassoResult`."""

    precision: sparse.csr_array
    names: list[Any] | None


@public
@dataclass(frozen=True, eq=False)
class JointResult:
    """The result of `joint_graphical_lasso`. Its dicts are by group, in the groups' order.

    Attributes
    ----------
    precisions : dict of sparse arrays
        The estimates X_k: exactly symmetric, positive definite, with no stored zeros.
    alpha, coupling
        As given, or as chosen.
    penalty, weights : str
        As given.
    objective : float
        Σ w_k (tr C_k X_k - log det X_k), plus the penalty of each ordered pair.
    kkt : float
        The largest violation of the optimality conditions over all allowed pairs and all groups,
        each divided by w_k sqrt(C_k,ii C_k,jj).
    converged : bool
        Whether `kkt` is within the tolerance, and an optimum is shown to exist.
    n_iter : int
        The most sweeps for any component.
    losses, logdets : dict of floats
        tr C_k X_k - log det X_k, and log det X_k.
    n_samples, n_regressors : dict of ints
        Each group's N, and the degrees of freedom that covariates and factors took from it.
    names : list or None
        The variables' names, if the data had any.
    scales : dict of arrays, or None
        The standard deviations that standardising divided by.
    data_options : dict
        standardize, assume_centered, correlation, missing, penalize_diagonal, transform and
        n_factors as they took effect, and the names of the covariates.
    notes : list of str
        What the choice of penalties warned of.
    stages, tried : list of dict
        The rows of `trace` and of `search`.

    Examples
    --------
    >>> import maxdet, numpy as np, tempfile
    >>> X = np.random.default_rng(0).normal(size=(600, 4))
    >>> X[:, 1] += X[:, 0]
    >>> X[:300, 3] += X[:300, 2]
    >>> groups = ["a"] * 300 + ["b"] * 300
    >>> result = maxdet.joint_graphical_lasso(X, groups, 0.2, 0.1, "fused", standardize=True)
    >>> result.edges().set_index(["source", "target"])["status"].sort_index().to_dict()
    {(0, 1): 'equal', (2, 3): 'specific'}
    >>> result.network("a").centrality("degree")["degree"].tolist()
    [1, 1, 1, 1]
    >>> result.ebic() > result.ebic(gamma=0)
    True
    >>> len(result.plot().axes)
    2
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     result.save(f"{folder}/joint.npz")
    ...     maxdet.JointResult.load(f"{folder}/joint.npz").n_edges
    {'a': 2, 'b': 1}
    """

    precisions: dict[Any, sparse.csr_array] = field(repr=False)
    alpha: float | Array | sparse.csr_array
    coupling: float
    penalty: str
    weights: str
    objective: float
    kkt: float
    converged: bool
    n_iter: int
    losses: dict[Any, float] = field(repr=False)
    logdets: dict[Any, float] = field(repr=False)
    n_samples: dict[Any, int]
    n_regressors: dict[Any, int] = field(repr=False)
    names: list[Any] | None = field(repr=False)
    scales: dict[Any, Array] | None = field(repr=False)
    data_options: dict[str, Any] = field(repr=False)
    notes: list[str] = field(repr=False)
    stages: list[dict[str, Any]] = field(repr=False)
    tried: list[dict[str, Any]] = field(repr=False)

    def __getstate__(self) -> dict[str, Any]:
        return {"format_version": FORMAT_VERSION, **vars(self)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        check_version(state.pop("format_version"), "This pickle")
        vars(self).update(state)

    @property
    def n_edges(self) -> dict[Any, int]:
        """The number of each group's edges."""
        return {label: int(x.nnz - x.shape[0]) // 2 for label, x in self.precisions.items()}

    @property
    def trace(self) -> "pd.DataFrame":
        """A row for each stage of the solver: what ran, for how long, and why it stopped."""
        import pandas as pd

        return pd.DataFrame(self.stages, columns=list(TRACE_COLUMNS))

    @property
    def search(self) -> "pd.DataFrame":
        """The penalties that EBIC tried, with their scores. It is empty if both were given."""
        import pandas as pd

        return pd.DataFrame(self.tried, columns=list(SEARCH_COLUMNS))

    def network(self, group: Any) -> GroupNetwork:
        """The network of one `group`, with the methods that a `GraphicalLassoResult` has for it.

        Those are edges, partial_correlations, centrality, to_networkx and the two plots.
        """
        if group not in self.precisions:
            known = ", ".join(map(repr, self.precisions))
            raise InputError(f"There is no group {group!r}: the groups are {known:.200}.")
        return GroupNetwork(self.precisions[group], self.names)

    def edges(self) -> "pd.DataFrame":
        """A row for each pair that is an edge in any group, strongest first.

        The columns are source, target, status, n_groups (how many have the edge), difference (the
        largest partial correlation less the least), and partial_correlation_GROUP for each group.
        The status is one of the following.

        - "equal": all groups have the edge, with the very same entry of the precision.
        - "shared": all groups have it, with one sign.
        - "opposite": it is positive in one group, and negative in another.
        - "specific": some groups lack it.

        These describe the estimate. `compare_networks` tests whether groups differ.
        """
        import pandas as pd

        return pd.DataFrame(edge_table(self))

    def ebic(self, gamma: float = 0.5) -> float:
        """The criterion that chooses the penalties, with `gamma` as the weight on the edges.

        It is Σ N_k (tr C_k X_k - log det X_k), plus 4 gamma log n for each pair that is an edge in
        any group, plus log N for each distinct value of such a pair, where N counts the samples of
        the groups that share the value.
        """
        gamma = validation.check_number(gamma, "gamma")
        counts = np.array([self.n_samples[own] - self.n_regressors[own] for own in self.precisions])
        losses = np.array(list(self.losses.values()))
        n = next(iter(self.precisions.values())).shape[0]
        return joint_bic(losses, _union(self).values, counts, n, gamma)

    def plot(
        self,
        figure: "Figure | None" = None,
        *,
        max_edges: int = 1000,
        max_labels: int = 250,
        groups: "Groups" = "community",
    ) -> "Figure":
        """Draw up to 36 networks with one layout, one set of colours and one legend.

        Parameters
        ----------
        figure : Matplotlib figure, optional
            An empty one to draw on; by default a new one.
        max_edges, max_labels : int
            The most edges to draw, and the most variables to name.
        groups : "community", mapping, list or None
            What colours the variables, as for `GraphicalLassoResult.plot_network`.
        """
        from maxdet.estimate.plotting import plot_networks

        return plot_networks(self.precisions, self.names, figure, max_edges, max_labels, groups)

    def save(self, path: str | Path) -> None:
        """Write an .npz file for `load`. The file at `path` is replaced completely or not at all.

        A group's label that is no number, text or tuple of those is stored as its text.
        """
        save_joint(path, {own.name: getattr(self, own.name) for own in fields(self)})

    @classmethod
    def load(cls, path: str | Path) -> "JointResult":
        """Read what `save` or the command line wrote to `path`. Nothing in it is unpickled."""
        stored = load_joint(path)
        with reading(Path(path), "saved joint estimate"):
            return cls(**stored)


def edge_table(result: JointResult) -> dict[str, Array]:
    """The columns of `JointResult.edges`."""
    rows, columns, entries = _union(result)
    roots = np.sqrt([x.diagonal() for x in result.precisions.values()]).T
    partial = 0.0 - entries / (roots[rows] * roots[columns])  # a zero keeps its sign
    n_groups = np.count_nonzero(entries, axis=1)
    cases = {
        "opposite": (entries > 0).any(axis=1) & (entries < 0).any(axis=1),
        "specific": n_groups < entries.shape[1],
        "equal": np.ptp(entries, axis=1) == 0,
    }
    nodes = np.arange(len(roots)) if result.names is None else np.fromiter(result.names, object)
    table = {
        "source": nodes[rows],
        "target": nodes[columns],
        "status": np.select(list(cases.values()), list(cases), "shared").astype(object),
        "n_groups": n_groups,
        "difference": np.ptp(partial, axis=1),
    }
    titles = list(map(str, result.precisions))
    if len(set(titles)) < len(titles):  # such as 1 and "1"
        titles = list(map(repr, result.precisions))
    table |= {f"partial_correlation_{title}": partial[:, k] for k, title in enumerate(titles)}
    order = np.argsort(-np.abs(partial).max(axis=1), kind="stable")
    return {title: column[order] for title, column in table.items()}


def _union(result: JointResult) -> Pairs:
    """The pairs that are edges in any group, with a column of entries for each group."""
    precisions = list(result.precisions.values())
    rows, columns, _ = Pairs.of(sum(map(abs, precisions[1:]), abs(precisions[0]))).sorted()
    return Pairs(rows, columns, np.column_stack([entries_of(x, rows, columns) for x in precisions]))
