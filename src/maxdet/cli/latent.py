"""`maxdet fit` with --latent or --latent-rank."""

from argparse import Namespace
from typing import TYPE_CHECKING, Any

import numpy as np

import maxdet
from maxdet.cli.outputs import Outputs
from maxdet.estimate.writers import table_rows
from maxdet.problem.validation import check_number, counted
from maxdet.runtime.errors import InputError
from maxdet.runtime.jit import Array

if TYPE_CHECKING:
    from maxdet.estimate.latent import LatentResult

_AUTO = "auto"
_NOT_WITH_LATENT = (
    *("n_edges", "fdr", "start", "bootstrap", "checkpoint", "scheduler"),
    *("alphas", "effort", "refit", "select_plot"),
)


def is_asked(arguments: Namespace) -> bool:
    return arguments.latent is not None or arguments.latent_rank is not None


def refuse_conflicts(arguments: Namespace) -> None:
    if not is_asked(arguments):
        for name in ("loadings", "scores"):
            if getattr(arguments, name) is not None:
                raise InputError(f"--{name} needs --latent or --latent-rank.")
        return
    rank = arguments.latent_rank
    flag = "--latent" if rank is None else "--latent-rank"
    if rank is None:
        check_number(arguments.latent, flag, positive=True)
    elif rank != _AUTO and not rank.isdecimal():
        raise InputError(f"{flag} must be a number of factors or {_AUTO}, not {rank!r}.")
    for name in _NOT_WITH_LATENT:
        if getattr(arguments, name) is not None:
            raise InputError(f"--{name.replace('_', '-')} does not work with {flag}.")
    if arguments.select not in (None, "ebic"):
        raise InputError(f"{flag} works with --alpha or --select ebic.")
    if arguments.method != "exact":
        raise InputError(f"{flag} works with --method exact only.")
    if arguments.covariance and arguments.scores is not None:
        raise InputError("--scores needs samples, not a covariance.")


def fit(
    arguments: Namespace, data: Any, options: dict[str, Any], outputs: Outputs
) -> tuple["LatentResult", str]:
    """The result, and the closing line."""
    rank = None if arguments.latent_rank in (None, _AUTO) else int(arguments.latent_rank)
    is_counted = arguments.covariance or arguments.missing == "pairwise"
    result = maxdet.latent_graphical_lasso(
        data,
        arguments.alpha,
        arguments.latent,
        rank,
        gamma=arguments.gamma,
        n_samples=arguments.n_samples if is_counted else None,
        **options,
    )
    if arguments.loadings is not None:
        table = _table("variable", result.names, result.factor_names, result.factors)
        outputs.add_table(arguments.loadings, table_rows(table))
    if arguments.scores is not None:
        assert result.scores is not None
        table = _table("sample", result.sample_names, result.factor_names, result.scores)
        outputs.add_table(arguments.scores, table_rows(table))
    return result, _closing_line(result)


def _table(title: str, names: Any, columns: list[str], values: Array) -> dict[str, Array]:
    labels = np.fromiter(names or range(len(values)), object)
    return {title: labels} | dict(zip(columns, values.T, strict=True))


def _closing_line(result: "LatentResult") -> str:
    line = f"{result.precision.shape[0]:,} variables, "
    if result.n_samples:
        line += f"{result.n_samples:,} samples, "
    line += f"{counted(result.n_edges, 'edge')}, {counted(result.rank, 'hidden factor')}, "
    line += f"alpha {result.alpha:.6g}, mu {result.mu:.6g}."
    if not result.converged:
        return f"{line} Not converged: kkt {result.kkt:.1e}."
    return (
        f"{line} Certified optimal: kkt {result.kkt:.1e}. That proves the best fit at this alpha "
        "and mu, not that its edges and factors are real."
    )
