"""`maxdet fit` with --select or --bootstrap."""

from argparse import Namespace
from collections.abc import Callable
from typing import Any

import maxdet
from maxdet.cli.outputs import Outputs
from maxdet.estimate.network import edge_columns
from maxdet.estimate.result import GraphicalLassoResult
from maxdet.problem.pairs import Pairs
from maxdet.runtime.jit import Array

# The arguments of `select_alpha` that are flags too, and the rule that each needs, if any.
RULE_OF = {
    "alphas": "",
    "effort": "",
    "refit": "ebic",
    "folds": "cv",
    "n_subsamples": "stars",
    "threshold": "stars",
}


def select(
    arguments: Namespace, data: Any, options: dict[str, Any], outputs: Outputs
) -> GraphicalLassoResult:
    given = {name: getattr(arguments, name) for name in (*RULE_OF, "gamma", "n_samples", "seed")}
    given = {name: value for name, value in given.items() if value is not None}
    found = maxdet.select_alpha(data, arguments.select, **given, **options)
    if arguments.select_plot:
        from maxdet.selection.plotting import SELECTION_SIZE

        outputs.add_picture(arguments.select_plot, SELECTION_SIZE, found.plot)
    return found.result


def bootstrap(
    arguments: Namespace,
    data: Any,
    options: dict[str, Any],
    result: GraphicalLassoResult,
    outputs: Outputs,
    say: Callable[[str], None],
) -> dict[str, Array]:
    """The further columns of the result's edges."""
    from maxdet.selection.bootstrap import CAUTION, Draws, edge_table, spread_of
    from maxdet.selection.request import ROUGH_TOL, Request

    assert isinstance(result.alpha, float)
    request = Request.of(maxdet.bootstrap_edges, data, result.alpha, ROUGH_TOL, options)
    draws = Draws.of(request, arguments.bootstrap, arguments.seed)
    spread = spread_of(request, result, draws)
    if arguments.bootstrap_plot:
        from maxdet.selection.plotting import SHOWN_EDGES, bootstrap_size, plot_bootstrap

        table = edge_table(result, spread, draws.level)
        size = bootstrap_size(min(len(table), SHOWN_EDGES))
        outputs.add_picture(
            arguments.bootstrap_plot, size, lambda axes: plot_bootstrap(table, axes)
        )
    say(f"lower and upper hold {draws.level:.0%} of {spread.n_resamples:,} resamples. {CAUTION}")
    return spread.columns(Pairs(*edge_columns(result.precision, None)[:3]).keys())
