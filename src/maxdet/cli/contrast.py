"""The command `contrast`."""

from argparse import Namespace
from contextlib import ExitStack
from typing import TYPE_CHECKING

import maxdet
from maxdet.cli.console import console
from maxdet.cli.fit import NOT_CONVERGED, connect, fit_options
from maxdet.cli.inputs import load_inputs
from maxdet.cli.outputs import TABLES, Outputs, check_targets, suffix_of
from maxdet.estimate.writers import table_rows
from maxdet.problem.validation import check_count, counted
from maxdet.runtime.errors import InputError

if TYPE_CHECKING:
    from maxdet.inference.contrast.comparison import NetworkComparison

_LEVEL = 0.05  # at which the summary counts edges


def contrast(arguments: Namespace) -> int:
    _refuse_conflicts(arguments)
    check_targets(arguments)
    outputs = Outputs()
    with console(arguments) as say, ExitStack() as stack:
        inputs = load_inputs(arguments, say, ["by", "subjects"])
        if arguments.plot is not None:
            from maxdet.estimate.plotting import size_of_panels

            inches = size_of_panels(len(set(inputs.labels["by"])))
        client = stack.enter_context(connect(arguments.scheduler)) if arguments.scheduler else None
        found = maxdet.compare_networks(
            inputs.data,
            inputs.labels["by"],
            arguments.alpha,
            arguments.select or "ebic",
            arguments.permutations,
            arguments.seed,
            subjects=inputs.labels.get("subjects"),
            align=arguments.align,
            alphas=arguments.alphas or arguments.n_alphas,
            min_ratio=arguments.min_ratio,
            gamma=arguments.gamma,
            refit=arguments.refit,
            threshold=arguments.threshold,
            effort=arguments.effort,
            **fit_options(arguments, inputs, client),
        )
        if arguments.out is not None:
            columns = {str(title): column.to_numpy() for title, column in found.edges.items()}
            outputs.add_table(arguments.out, table_rows(columns))
        if arguments.plot is not None:
            groups = inputs.groups or "community"
            outputs.add_figure(arguments.plot, inches, lambda own: found.plot(own, groups=groups))
        outputs.write()
        # The tests are the command's result, so they yield standard output only to the table.
        (say if arguments.out == "-" else print)(_summary(found))
    return 0 if all(result.converged for result in found.results.values()) else NOT_CONVERGED


def _refuse_conflicts(arguments: Namespace) -> None:
    check_count(arguments.permutations, "--permutations", 1)
    check_count(arguments.seed, "--seed")
    check_count(arguments.factors, "--factors")
    if arguments.out is not None and suffix_of(arguments.out) not in TABLES:
        raise InputError(f"{arguments.out} must end in .csv or .tsv: it gets a table of edges.")
    if arguments.groups is not None and arguments.plot is None:
        raise InputError("--groups colours variables in --plot. For groups of samples, use --by.")
    if arguments.categories and not arguments.covariates:
        raise InputError("--categories needs --covariates.")
    if arguments.n_alphas is not None:
        check_count(arguments.n_alphas, "--n-alphas", 2)
    grid_flags = arguments.alphas, arguments.n_alphas, arguments.min_ratio
    if arguments.alpha is not None and any(flag is not None for flag in grid_flags):
        raise InputError("--alphas, --n-alphas and --min-ratio choose an alpha: leave out --alpha.")
    if arguments.alphas and arguments.min_ratio is not None:
        raise InputError("--min-ratio goes with --n-alphas, and not with --alphas.")


def _summary(found: "NetworkComparison") -> str:
    lines = [
        f"Group {str(label)[:80]!r}: {result.n_samples:,} samples, "
        f"{counted(result.n_edges, 'edge')}, alpha {result.alpha:.6g}, "
        f"global strength {found.strengths[label]:.4g}."
        + ("" if result.converged else f" Not converged: kkt {result.kkt:.1e}.")
        for label, result in found.results.items()
    ]
    n_differing = int((found.edges["p_adjusted"] <= _LEVEL).sum())
    lines += [
        f"Largest difference of an edge: {found.largest_difference:.4g}, "
        f"p = {found.p_structure:.3g}.",
        f"Difference of global strength: {found.strength_difference:.4g}, "
        f"p = {found.p_strength:.3g}.",
        f"By {counted(found.n_permutations, 'permutation')}, {counted(n_differing, 'edge')} "
        f"with an adjusted p-value of {_LEVEL:g} or less. A large p-value does not show that the "
        "networks are the same.",
    ]
    return "\n".join(lines)
