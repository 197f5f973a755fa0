"""The commands `fit` and `complete`."""

from argparse import Namespace
from contextlib import ExitStack
from functools import partial
from typing import Any

import maxdet
from maxdet.cli import selecting
from maxdet.cli.console import console
from maxdet.cli.inputs import load_inputs
from maxdet.cli.pictures import PICTURES, save_picture
from maxdet.estimate.writers import SUFFIXES, check_names, check_target, write_precision
from maxdet.problem.frames import names_of
from maxdet.problem.validation import Names
from maxdet.runtime.errors import InputError

NOT_CONVERGED = 3
_CONNECTING = 10  # seconds


def fit(arguments: Namespace) -> int:
    _check_outputs(arguments, arguments.prior, arguments.groups)
    if arguments.groups is not None and arguments.plot is None:
        raise InputError("--groups needs --plot.")
    selecting.check(arguments)
    with console(arguments) as say, ExitStack() as stack:
        data, prior, groups = load_inputs(arguments, say)
        check_names(arguments.out, names_of(data))
        client = arguments.scheduler and stack.enter_context(_connect(arguments.scheduler))
        options = _fit_options(arguments, prior, client or None)
        result = (selecting.select if arguments.select else _at_one_alpha)(arguments, data, options)
        more = arguments.bootstrap and selecting.bootstrap(arguments, data, options, result, say)
        # Whatever may still fail comes before the output is replaced.
        summary = "" if arguments.quiet else _summary(result)
        _plot(arguments.plot, result.precision, result.names, groups)
        if arguments.out.lower().endswith(".npz"):
            result.save(arguments.out)
        else:
            write_precision(arguments.out, result.precision, result.names, more)
        say(summary)
    return 0 if result.converged else NOT_CONVERGED


def complete(arguments: Namespace) -> int:
    from maxdet.io.matrix_market import read_matrix

    _check_outputs(arguments)
    with console(arguments) as say:
        settings = {key: getattr(arguments, key) for key in ("tol", "max_iter", "ordering")}
        result = maxdet.complete(read_matrix(arguments.data), **settings)
        _plot(arguments.plot, result.precision, None)
        write_precision(arguments.out, result.precision, None)
        n = result.precision.shape[0]
        say(
            f"{n:,} variables, {(result.precision.nnz - n) // 2:,} edges, {result.n_fill:,} fill "
            f"edges. {'Converged' if result.converged else 'Not converged'}: "
            f"gap {result.gap:.1e}, feas {result.feas:.1e}."
        )
    return 0 if result.converged else NOT_CONVERGED


def _check_outputs(arguments: Namespace, *other_inputs: str | None) -> None:
    if arguments.out != "-":
        check_target(arguments.out, SUFFIXES, arguments.data, *other_inputs)
    if arguments.plot is not None:
        check_target(arguments.plot, PICTURES)


def _connect(address: str) -> Any:
    try:
        from distributed import Client

        return Client(address, timeout=_CONNECTING)
    except ImportError:
        raise InputError("--scheduler needs Dask: install maxdet with the extra [dask].") from None
    except (OSError, ValueError):
        raise InputError(f"No Dask scheduler answers at {address}.") from None


def _fit_options(arguments: Namespace, prior: Any, client: Any) -> dict[str, Any]:
    shared = ("standardize", "assume_centered", "tol", "max_iter", "kernel", "checkpoint")
    settings = {key: getattr(arguments, key) for key in shared} | {"prior": prior, "client": client}
    settings["memory_limit"] = arguments.memory_limit and arguments.memory_limit * 1e9
    settings |= {key: getattr(arguments, key) for key in ("correlation", "penalize_diagonal")}
    if not arguments.covariance:
        settings["missing"] = arguments.missing or "error"
    settings["progress"] = False if arguments.quiet else None
    settings["precomputed"] = arguments.covariance
    return settings


def _at_one_alpha(
    arguments: Namespace, data: Any, settings: dict[str, Any]
) -> "maxdet.GraphicalLassoResult":
    choice = {"n_edges": arguments.n_edges, "method": arguments.method}
    choice["start"] = arguments.start and maxdet.GraphicalLassoResult.load(arguments.start)
    return maxdet.graphical_lasso(data, arguments.alpha, **choice, **settings)


def _plot(
    target: str | None, precision: Any, names: Names, groups: dict[str, str] | None = None
) -> None:
    if target is not None:
        from maxdet.estimate.plotting import plot_network

        draw = partial(plot_network, precision, names, groups=groups or "community")
        save_picture(target, (9, 9), draw)


def _summary(result: "maxdet.GraphicalLassoResult") -> str:
    samples = f"{result.n_samples:,} samples, " if result.n_samples else ""
    sizes = f"{result.precision.shape[0]:,} variables, {samples}{result.n_edges:,} edges"
    verdict = (
        "Certified optimal" if result.method == "exact" else "Completed, not certified optimal"
    )
    return (
        f"{sizes}, alpha {result.alpha:.6g}. "
        f"{verdict if result.converged else 'Not converged'}: kkt {result.kkt:.1e}."
    )
