"""The commands `fit` and `complete`."""

import warnings
from argparse import Namespace
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from typing import Any, NamedTuple

from scipy import sparse

import maxdet
from maxdet.cli import latent, selecting, summary
from maxdet.cli.conflicts import refuse_conflicts
from maxdet.cli.console import console
from maxdet.cli.inputs import Inputs, load_inputs
from maxdet.cli.joint import fit_jointly
from maxdet.cli.nodes import node_table
from maxdet.cli.outputs import TABLES, Outputs, check_targets, suffix_of
from maxdet.estimate.network import edge_table, require_room_for_matrix
from maxdet.estimate.result import GraphicalLassoResult
from maxdet.estimate.writers import check_graphml_names, matrix_rows, table_rows
from maxdet.fitting.first_fit import helped_to_compile
from maxdet.problem.frames import names_of
from maxdet.problem.validation import Names
from maxdet.runtime.errors import InputError
from maxdet.runtime.jit import Array

NOT_CONVERGED = 3
_CONNECTING = 10  # seconds
_NETWORK_SIZE = (9, 9)  # inches


class _Network(NamedTuple):
    result: GraphicalLassoResult | None  # None if tested edges have no maximum-likelihood fit
    edges: dict[str, Array]
    closing_line: str


def fit(arguments: Namespace) -> int:
    check_targets(arguments)
    refuse_conflicts(arguments)
    outputs = Outputs()
    with console(arguments) as say, ExitStack() as stack:
        inputs = load_inputs(arguments, say, ["by"])
        if suffix_of(arguments.out) == ".graphml":
            check_graphml_names(names_of(inputs.data))
        if arguments.matrix is not None:
            require_room_for_matrix(inputs.shape[1])
        client = stack.enter_context(connect(arguments.scheduler)) if arguments.scheduler else None
        options = fit_options(arguments, inputs, client)
        if arguments.by is not None:
            return 0 if fit_jointly(arguments, inputs, options, say) else NOT_CONVERGED
        if latent.is_asked(arguments):
            result, line = latent.fit(arguments, inputs.data, options, outputs)
            network = _Network(result, result.edge_columns(), line)
        elif arguments.fdr is None:
            if arguments.method == "exact":
                stack.enter_context(helped_to_compile())
            network = _penalised(arguments, inputs, options, outputs, say)
        else:
            network = _tested(arguments, inputs, options)
        _add_outputs(arguments, network, inputs.groups, outputs)
        outputs.write()
        say(network.closing_line)
    return 0 if network.result is None or network.result.converged else NOT_CONVERGED


def complete(arguments: Namespace) -> int:
    from maxdet.io.matrix_market import read_matrix

    check_targets(arguments)
    outputs = Outputs()
    with console(arguments) as say:
        settings = {key: getattr(arguments, key) for key in ("tol", "max_iter", "ordering")}
        result = maxdet.complete(read_matrix(arguments.data), **settings)
        edges = edge_table(result.precision, None)
        outputs.add_network(arguments.out, result.precision, None, edges)
        if arguments.plot is not None:
            outputs.add_picture(arguments.plot, _NETWORK_SIZE, _drawing(result.precision, None))
        outputs.write()
        say(
            f"{result.precision.shape[0]:,} variables, {len(edges['source']):,} edges, "
            f"{result.n_fill:,} fill edges. {'Converged' if result.converged else 'Not converged'}"
            f": gap {result.gap:.1e}, feas {result.feas:.1e}."
        )
    return 0 if result.converged else NOT_CONVERGED


def connect(address: str) -> Any:
    try:
        from distributed import Client

        return Client(address, timeout=_CONNECTING)
    except ImportError:
        raise InputError("--scheduler needs Dask: install maxdet with the extra [dask].") from None
    except (OSError, ValueError):
        raise InputError(f"No Dask scheduler answers at {address}.") from None


def fit_options(arguments: Namespace, inputs: Inputs, client: Any) -> dict[str, Any]:
    """The keywords that a fit, a selection, a bootstrap and the tests all take."""
    of_data = ("standardize", "assume_centered", "correlation", "transform")
    of_work = ("tol", "max_iter", "kernel", "checkpoint")
    options = {key: getattr(arguments, key) for key in (*of_data, *of_work)} | {
        "prior": inputs.prior,
        "covariates": inputs.covariates,
        "n_factors": arguments.factors,
        "client": client,
        "memory_limit": None if arguments.memory_limit is None else arguments.memory_limit * 1e9,
        "progress": False if arguments.quiet else None,
    }
    if arguments.covariance:
        options["precomputed"] = True
    elif arguments.missing:
        options["missing"] = arguments.missing
    if arguments.penalize_diagonal:
        options["penalize_diagonal"] = True
    return options


def _penalised(
    arguments: Namespace,
    inputs: Inputs,
    options: dict[str, Any],
    outputs: Outputs,
    say: Callable[[str], None],
) -> _Network:
    if arguments.select:
        result = selecting.select(arguments, inputs.data, options, outputs)
    else:
        result = _at_one_alpha(arguments, inputs.data, options)
    edges = edge_table(result.precision, result.names)
    if arguments.bootstrap:
        edges |= selecting.bootstrap(arguments, inputs.data, options, result, outputs, say)
    # Under --method mdmc, the line's kkt costs a certificate.
    closing_line = "" if arguments.quiet else summary.of_penalised_fit(arguments, result)
    return _Network(result, edges, closing_line)


def _at_one_alpha(arguments: Namespace, data: Any, options: dict[str, Any]) -> GraphicalLassoResult:
    """With the warnings on factors and on chance, which a selection gives by itself."""
    from maxdet.fitting.lasso import built_and_fitted
    from maxdet.screening.options import OptionKeywords, Options
    from maxdet.selection.doubts import doubts_about
    from maxdet.solvers.settings import Settings

    screening = {key: options[key] for key in OptionKeywords.__annotations__ if key in options}
    settings = Settings(
        arguments.tol, arguments.max_iter, arguments.method, options=Options(**screening)
    )
    start = GraphicalLassoResult.load(arguments.start) if arguments.start else None
    keywords = options | {"n_edges": arguments.n_edges, "start": start}
    built, result = built_and_fitted(data, arguments.alpha, settings, keywords)
    n_samples = arguments.n_samples if arguments.covariance else None
    for doubt in doubts_about(built.problem, result, n_samples, built.observations):
        warnings.warn(doubt, stacklevel=1)
    return result


def _tested(arguments: Namespace, inputs: Inputs, options: dict[str, Any]) -> _Network:
    n_samples = arguments.n_samples
    tests = maxdet.significant_edges(inputs.data, arguments.fdr, n_samples=n_samples, **options)
    for note in tests.notes:
        warnings.warn(note, stacklevel=1)
    edges = {title: column.to_numpy() for title, column in tests.table.items()}
    n_rows, n_variables = inputs.shape
    return _Network(tests.result, edges, summary.of_tests(tests, n_variables, n_samples or n_rows))


def _add_outputs(
    arguments: Namespace, network: _Network, groups: dict[str, str] | None, outputs: Outputs
) -> None:
    if (result := network.result) is None:
        _refuse_without_estimate(arguments)
        outputs.add_table(arguments.out, table_rows(network.edges))
        return
    if suffix_of(arguments.out) == ".npz":
        outputs.add_file(arguments.out, result.save)
    else:
        outputs.add_network(arguments.out, result.precision, result.names, network.edges)
    if arguments.nodes is not None:
        outputs.add_table(arguments.nodes, table_rows(node_table(arguments, result)))
    if arguments.matrix is not None:
        outputs.add_table(arguments.matrix, matrix_rows(result.precision, result.names))
    if arguments.plot is not None:
        draw = _drawing(result.precision, result.names, groups)
        outputs.add_picture(arguments.plot, _NETWORK_SIZE, draw)


def _refuse_without_estimate(arguments: Namespace) -> None:
    asked = [f"--{name}" for name in ("nodes", "matrix", "plot") if getattr(arguments, name)]
    if suffix_of(arguments.out) not in TABLES:
        asked.insert(0, f"--out {arguments.out}")
    if asked:
        raise InputError(
            f"There is no maximum-likelihood fit on the significant edges for {' and '.join(asked)}"
            ": write only the edges, to a .csv or .tsv file, or lower --fdr."
        )


def _drawing(
    precision: sparse.csr_array, names: Names, groups: dict[str, str] | None = None
) -> Callable[[Any], object]:
    from maxdet.estimate.plotting import plot_network

    return partial(plot_network, precision, names, groups=groups or "community")
