"""What a result shows of its network: tables, a graph and pictures."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import sparse

from maxdet.estimate import network
from maxdet.estimate.centrality import MEASURES, centralities

if TYPE_CHECKING:
    import networkx as nx
    import pandas as pd
    from matplotlib.axes import Axes

    from maxdet.estimate.drawing.groups import Groups


class NetworkViews:
    """The methods of a result that need only its precision and its variables' names."""

    precision: sparse.csr_array
    names: list[Any] | None

    def edges(self) -> "pd.DataFrame":
        """A DataFrame of source, target, precision and partial_correlation, strongest first.

        Examples
        --------
        >>> import maxdet
        >>> result = maxdet.graphical_lasso([[1, 0.6], [0.6, 1]], 0.1, precomputed=True)
        >>> result.edges().round(3)
           source  target  precision  partial_correlation
        0       0       1     -0.667                  0.5
        """
        import pandas as pd

        return pd.DataFrame(network.edge_table(self.precision, self.names))

    def partial_correlations(self) -> "pd.DataFrame":
        """The square table of -X_ij / sqrt(X_ii X_jj), with ones on the diagonal, by name.

        Raises
        ------
        TooLargeError
            If it would not fit in memory. `edges` holds the same numbers.

        Examples
        --------
        >>> import maxdet
        >>> result = maxdet.graphical_lasso([[1, 0.6], [0.6, 1]], 0.1, precomputed=True)
        >>> result.partial_correlations().round(3)
             0    1
        0  1.0  0.5
        1  0.5  1.0
        """
        import pandas as pd

        network.require_room_for_matrix(self.precision.shape[0])
        matrix = network.partial_network(self.precision).toarray()
        np.fill_diagonal(matrix, 1.0)
        return pd.DataFrame(matrix, index=self.names, columns=self.names, copy=False)

    def centrality(
        self, measures: str | Iterable[str] = MEASURES, *, progress: bool | None = True
    ) -> "pd.DataFrame":
        """How central each variable is: a row a variable, by name, and a column a measure.

        Parameters
        ----------
        measures : str or list of str
            Any of the following, and by default all. Betweenness and closeness take time in
            proportion to variables times edges, so leave them out of a very large network.

            - "degree": the number of its edges.
            - "strength": the sum of their absolute partial correlations.
            - "expected_influence": that sum with signs.
            - "betweenness": the number of pairs whose shortest route passes through it, where an
              edge's length is 1 / |partial correlation|. Equally short routes share a pair.
            - "closeness": 1 / the sum of its distances to the others. It is NaN outside the
              largest connected component.
            - "community": its Louvain community, numbered from 0 by falling size.
        progress : bool or None
            Whether to show a bar once betweenness has taken two seconds. None shows it only on a
            terminal.

        Examples
        --------
        >>> import maxdet
        >>> chain = [[1, 0.5, 0.25], [0.5, 1, 0.5], [0.25, 0.5, 1]]
        >>> result = maxdet.graphical_lasso(chain, 0.2, precomputed=True)
        >>> result.centrality(["degree", "betweenness"])
           degree  betweenness
        0       1          0.0
        1       2          1.0
        2       1          0.0
        """
        import pandas as pd

        return pd.DataFrame(centralities(self.precision, measures, progress), index=self.names)

    def to_networkx(self) -> "nx.Graph":
        """A graph of all the variables.

        A node carries `precision` and `community`. An edge carries `precision`,
        `partial_correlation`, and its absolute value as `weight`, so that a weighted degree is the
        strength.

        Examples
        --------
        >>> import maxdet
        >>> result = maxdet.graphical_lasso([[1, 0.6], [0.6, 1]], 0.1, precomputed=True)
        >>> round(result.to_networkx().degree(0, weight="weight"), 3)
        0.5
        """
        from maxdet.estimate.graph import to_networkx

        return to_networkx(self.precision, self.names)

    def plot_network(
        self,
        ax: "Axes | None" = None,
        *,
        max_edges: int = 1000,
        max_labels: int = 250,
        groups: "Groups" = "community",
    ) -> "Axes":
        """Draw the strongest edges, naming the best connected variables. Return the axes.

        Parameters
        ----------
        ax : Matplotlib axes, optional
            Where to draw; by default on a new figure.
        max_edges : int
            The most edges to draw. A variable with none of them is left out.
        max_labels : int
            The most variables to name. A label that would cover another is left out.
        groups : "community", mapping, list or None
            What colours the nodes: the communities of `centrality`, a mapping from names to groups,
            a group for each variable in order, or nothing.

        Examples
        --------
        >>> import maxdet
        >>> chain = [[1, 0.5, 0.25], [0.5, 1, 0.5], [0.25, 0.5, 1]]
        >>> result = maxdet.graphical_lasso(chain, 0.2, precomputed=True)
        >>> result.plot_network(groups=["end", "middle", "end"]).get_title().strip()
        '2 edges among 3 variables'
        """
        from maxdet.estimate.plotting import plot_network

        return plot_network(self.precision, self.names, ax, max_edges, max_labels, groups)

    def plot_pattern(self, ax: "Axes | None" = None) -> "Axes":
        """Draw where the precision is not zero. Return the axes.

        Parameters
        ----------
        ax : Matplotlib axes, optional
            Where to draw; by default on a new figure.

        Examples
        --------
        >>> import maxdet
        >>> chain = [[1, 0.5, 0.25], [0.5, 1, 0.5], [0.25, 0.5, 1]]
        >>> result = maxdet.graphical_lasso(chain, 0.2, precomputed=True)
        >>> result.plot_pattern().get_title()
        '7 nonzeros'
        """
        from maxdet.estimate.plotting import plot_pattern

        return plot_pattern(self.precision, ax)
