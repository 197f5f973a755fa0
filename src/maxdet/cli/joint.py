"""`maxdet fit --by`: a network for each group of samples."""

from argparse import Namespace
from collections import Counter
from collections.abc import Callable
from functools import partial
from typing import Any

import maxdet
from maxdet.cli.inputs import Inputs
from maxdet.cli.outputs import TABLES, Outputs, suffix_of
from maxdet.estimate.joint import JointResult, edge_table
from maxdet.estimate.writers import table_rows
from maxdet.io.text import table_cell
from maxdet.problem.validation import check_number, counted
from maxdet.runtime.errors import InputError

_FOR_ONE_NETWORK = (
    "n_edges",
    "fdr",
    "start",
    "n_samples",
    "alphas",
    "effort",
    "refit",
    "select_plot",
    "bootstrap",
    "matrix",
    "nodes",
    "latent",
    "latent_rank",
)


def refuse_joint_conflicts(arguments: Namespace) -> None:
    refused = {f"--{name.replace('_', '-')}": getattr(arguments, name) for name in _FOR_ONE_NETWORK}
    flags = [flag for flag, value in refused.items() if value is not None]
    if arguments.covariance:
        flags.append("--covariance")
    if arguments.method != "exact":
        flags.append(f"--method {arguments.method}")
    if arguments.select not in (None, "ebic"):
        flags.append(f"--select {arguments.select}")
    if flags:
        raise InputError(f"{flags[0]} is for one network, and does not work with --by.")
    if arguments.coupling is not None:
        check_number(arguments.coupling, "--coupling")
    if suffix_of(arguments.out) not in (*TABLES, ".npz"):
        raise InputError("--by gives several networks: write .csv, .tsv or .npz.")


def fit_jointly(
    arguments: Namespace, inputs: Inputs, options: dict[str, Any], say: Callable[[str], None]
) -> bool:
    """Write the outputs, and return whether the fit converged."""
    labels = inputs.labels["by"]
    if arguments.plot is not None:
        from maxdet.estimate.plotting import size_of_panels

        # Too many are refused before the fit. NaN is not equal to itself.
        size_of_panels(len({own for own in labels if own is not None and own == own}) or 1)
    model = arguments.alpha, arguments.coupling, arguments.joint or "group"
    weights = arguments.weights or "equal"
    result = maxdet.joint_graphical_lasso(
        inputs.data, labels, *model, weights, gamma=arguments.gamma, **options
    )
    edges = edge_table(result)
    outputs = Outputs()
    if suffix_of(arguments.out) == ".npz":
        outputs.add_file(arguments.out, result.save)
    else:
        outputs.add_table(arguments.out, table_rows({table_cell(t): edges[t] for t in edges}))
    if arguments.plot is not None:
        draw = partial(result.plot, groups=inputs.groups or "community")
        outputs.add_figure(arguments.plot, size_of_panels(len(result.precisions)), draw)
    outputs.write()
    say(_closing_line(result, Counter(edges["status"])))
    return result.converged


def _closing_line(result: JointResult, statuses: Counter[str]) -> str:
    n = next(iter(result.precisions.values())).shape[0]
    kinds = ", ".join(f"{count:,} {status}" for status, count in statuses.most_common())
    line = (
        f"{n:,} variables, {sum(result.n_samples.values()):,} samples in "
        f"{len(result.precisions):,} groups, {counted(statuses.total(), 'edge')}"
        f"{f' ({kinds})' if kinds else ''}, alpha {result.alpha:.6g}, "
        f"coupling {result.coupling:.6g}."
    )
    if not result.converged:
        return f"{line} Not converged: kkt {result.kkt:.1e}."
    return (
        f"{line} Certified optimal: kkt {result.kkt:.1e}. That proves the best fit at these "
        "penalties, not that the groups differ: maxdet contrast tests that."
    )
