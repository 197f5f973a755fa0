"""The result of `compare_networks`."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from maxdet.estimate.result import GraphicalLassoResult
from maxdet.inference.contrast.shuffling import Networks
from maxdet.runtime.jit import Array
from maxdet.runtime.names import public

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from maxdet.estimate.drawing.groups import Groups


@public
@dataclass(frozen=True, eq=False)
class NetworkComparison:
    """The result of `compare_networks`.

    Attributes
    ----------
    p_structure : float
        The p-value of `largest_difference`: whether any edge differs between the groups.
    p_strength : float
        The p-value of `strength_difference`: whether one network is more strongly connected.
    results : dict
        Each group's label, and its certified fit.
    notes : list of str
        Doubts about the choices of alpha, or the alignment. Each was also given as a warning.

    Examples
    --------
    >>> import maxdet, numpy as np
    >>> X = np.random.default_rng(0).normal(size=(300, 4))
    >>> X[:100, 1] += X[:100, 0]
    >>> groups = ["patient"] * 100 + ["control"] * 200
    >>> comparison = maxdet.compare_networks(X, groups, 0.2, n_permutations=99, standardize=True)
    >>> comparison.p_structure, round(comparison.largest_difference, 1)
    (0.01, 0.5)
    >>> comparison.results["patient"].n_edges, comparison.strengths["control"]
    (1, 0.0)
    >>> comparison.edges.columns.tolist()[2:]
    ['partial_patient', 'partial_control', 'difference', 'p_value', 'p_adjusted']
    >>> comparison.permutations.shape
    (99, 2)
    >>> len(comparison.plot().axes)
    2
    """

    p_structure: float
    p_strength: float
    results: dict[Any, GraphicalLassoResult] = field(repr=False)
    notes: list[str] = field(repr=False)
    _networks: Networks = field(repr=False)
    _p_values: Array = field(repr=False)  # of the networks' pairs
    _adjusted: Array = field(repr=False)
    _null: Array = field(repr=False)  # the two statistics, in a row for each permutation

    @property
    def largest_difference(self) -> float:
        """The most by which any pair's partial correlation differs between two groups."""
        return float(self._networks.differences.max(initial=0.0))

    @property
    def strengths(self) -> dict[Any, float]:
        """Each group's global strength: the sum of its edges' absolute partial correlations."""
        return dict(zip(self.results, self._networks.strengths.tolist(), strict=True))

    @property
    def strength_difference(self) -> float:
        """The greatest of the `strengths`, less the least."""
        return float(np.ptp(self._networks.strengths))

    @property
    def n_permutations(self) -> int:
        """How many were solved. The p-values rest on these."""
        return len(self._null)

    @property
    def permutations(self) -> "pd.DataFrame":
        """The largest_difference and the strength_difference of each permutation."""
        import pandas as pd

        return pd.DataFrame(self._null, columns=["largest_difference", "strength_difference"])

    @property
    def edges(self) -> "pd.DataFrame":
        """A row for each pair that is an edge in any group, the largest difference first.

        The columns are source, target, partial_LABEL for each group, difference, p_value and
        p_adjusted. The difference is the first group's partial correlation less the second's; of
        more groups, the greatest less the least. p_value is for an edge that was named beforehand.
        p_adjusted allows for having looked at all pairs.
        """
        import pandas as pd

        partial = self._networks.partial
        sources, targets = self._networks.ends
        first = next(iter(self.results.values()))
        n = first.precision.shape[0]
        nodes = np.arange(n) if first.names is None else np.fromiter(first.names, object)
        sizes = self._networks.differences
        table = pd.DataFrame(
            {
                "source": nodes[sources],
                "target": nodes[targets],
                **{
                    f"partial_{label}": row
                    for label, row in zip(self.results, partial, strict=True)
                },
                "difference": partial[0] - partial[1] if len(partial) == 2 else sizes,
                "p_value": self._p_values,
                "p_adjusted": self._adjusted,
            }
        )
        return table.iloc[np.argsort(-sizes, kind="stable")].reset_index(drop=True)

    def plot(
        self,
        figure: "Figure | None" = None,
        *,
        max_edges: int = 1000,
        max_labels: int = 250,
        groups: "Groups" = "community",
    ) -> "Figure":
        """Draw the networks side by side, with one layout, one set of colours and one legend.

        Parameters
        ----------
        figure : Matplotlib figure, optional
            An empty one to draw on; by default a new one. It is returned.
        max_edges, max_labels : int
            The most edges to draw in each network, and the most variables to name.
        groups : "community", mapping, list or None
            The groups of variables that colour the nodes, as for `plot_network`. Communities are
            those of all the networks together.
        """
        from maxdet.estimate.plotting import plot_networks

        precisions = {label: result.precision for label, result in self.results.items()}
        names = next(iter(self.results.values())).names
        return plot_networks(precisions, names, figure, max_edges, max_labels, groups)
