"""`maxdet fit` with --select or --bootstrap."""

from argparse import Namespace
from collections.abc import Callable
from pathlib import Path
from typing import Any

import maxdet
from maxdet.cli.pictures import PICTURES, save_picture
from maxdet.estimate.network import edge_columns
from maxdet.estimate.result import GraphicalLassoResult
from maxdet.estimate.writers import check_target
from maxdet.problem.pairs import Pairs
from maxdet.problem.validation import check_count
from maxdet.runtime.errors import InputError
from maxdet.runtime.jit import Array

# The arguments of `select_alpha` that are flags too, and the rule that each needs, if any.
_RULE_OF = {
    "alphas": "",
    "effort": "",
    "refit": "ebic",
    "folds": "cv",
    "n_subsamples": "stars",
    "threshold": "stars",
}


def check(arguments: Namespace) -> None:
    """Refuse now what would otherwise be ignored, or fail after a long fit."""
    by, is_resampled = arguments.select, arguments.bootstrap is not None
    for name, rule in (_RULE_OF | {"select_plot": ""}).items():
        if getattr(arguments, name) is not None and (not by or rule not in ("", by)):
            raise InputError(f"--{name.replace('_', '-')} needs --select {rule}".strip() + ".")
    if by and arguments.start:
        raise InputError("--start works with --alpha or --n-edges, not with --select.")
    if (by or is_resampled) and arguments.method != "exact":
        raise InputError(f"--{'select' if by else 'bootstrap'} works with --method exact only.")
    if arguments.covariance and by in ("cv", "stars"):
        raise InputError(f"--select {by} needs samples: for a covariance, use --select ebic.")
    if arguments.covariance and by == "ebic" and arguments.n_samples is None:
        raise InputError("--select ebic on a covariance needs --n-samples.")
    check_count(arguments.seed, "--seed")
    if is_resampled:
        check_count(arguments.bootstrap, "--bootstrap", 2)
        if arguments.covariance:
            raise InputError("--bootstrap needs samples, not a covariance.")
        if arguments.out.lower().endswith((".mtx", ".npz")):
            raise InputError("--bootstrap adds columns to edges: write .csv, .tsv or .graphml.")
    elif arguments.bootstrap_plot is not None:
        raise InputError("--bootstrap-plot needs --bootstrap.")
    asked = (arguments.plot, arguments.select_plot, arguments.bootstrap_plot)
    for target in (pictures := [target for target in asked if target is not None]):
        check_target(target, PICTURES)
    if len({Path(target).resolve() for target in pictures}) < len(pictures):
        raise InputError("Each plot needs a file of its own.")


def select(arguments: Namespace, data: Any, options: dict[str, Any]) -> GraphicalLassoResult:
    given = {name: getattr(arguments, name) for name in (*_RULE_OF, "gamma", "n_samples", "seed")}
    given = {name: value for name, value in given.items() if value is not None}
    found = maxdet.select_alpha(data, arguments.select, **given, **options)
    if arguments.select_plot:
        from maxdet.selection.plotting import SELECTION_SIZE

        save_picture(arguments.select_plot, SELECTION_SIZE, found.plot)
    return found.result


def bootstrap(
    arguments: Namespace,
    data: Any,
    options: dict[str, Any],
    result: GraphicalLassoResult,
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
        save_picture(arguments.bootstrap_plot, size, lambda axes: plot_bootstrap(table, axes))
    say(f"lower and upper hold {draws.level:.0%} of {spread.n_resamples:,} resamples. {CAUTION}")
    return spread.columns(Pairs(*edge_columns(result.precision, None)[:3]).keys())
