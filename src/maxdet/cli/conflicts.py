"""Flags of `maxdet fit` that would be ignored, or would fail only after a long fit."""

from argparse import Namespace

from maxdet.cli import latent
from maxdet.cli.joint import refuse_joint_conflicts
from maxdet.cli.outputs import suffix_of
from maxdet.cli.selecting import RULE_OF
from maxdet.estimate.centrality import check_measures
from maxdet.problem.validation import check_count
from maxdet.runtime.errors import InputError

_NEEDS = {
    "groups": "plot",
    "bootstrap_plot": "bootstrap",
    "measures": "nodes",
    "categories": "covariates",
    "coupling": "by",
    "joint": "by",
    "weights": "by",
}


def refuse_conflicts(arguments: Namespace) -> None:
    for name, needed in _NEEDS.items():
        if _is_given(arguments, name) and not _is_given(arguments, needed):
            raise InputError(f"{_flag(name)} needs {_flag(needed)}.")
    if arguments.by is not None:
        refuse_joint_conflicts(arguments)
    elif arguments.covariate_file is not None and not arguments.covariates:
        raise InputError("--covariate-file needs --covariates or --by.")
    check_count(arguments.seed, "--seed")
    check_count(arguments.factors, "--factors")
    if arguments.measures:
        check_measures(arguments.measures)
    latent.refuse_conflicts(arguments)
    if arguments.fdr is not None:
        _check_tests(arguments)
    if arguments.covariance:
        _check_covariance(arguments)
    _check_selection(arguments)
    if arguments.bootstrap is not None:
        _check_bootstrap(arguments)


def _check_tests(arguments: Namespace) -> None:
    if not 0 < arguments.fdr < 1:
        raise InputError(f"--fdr must lie between 0 and 1, such as 0.05, not {arguments.fdr:g}.")
    penalised = {
        "--start": arguments.start is not None,
        "--bootstrap": arguments.bootstrap is not None,
        "--penalize-diagonal": arguments.penalize_diagonal,
        "--method mdmc": arguments.method == "mdmc",
    }
    for flag, is_given in penalised.items():
        if is_given:
            raise InputError(f"{flag} is for a penalised fit, and --fdr has no penalty.")


def _check_covariance(arguments: Namespace) -> None:
    for name in ("bootstrap", "transform", "covariates", "factors"):
        if getattr(arguments, name):
            raise InputError(f"{_flag(name)} needs samples, not a covariance.")
    if (rule := arguments.select) in ("cv", "stars"):
        raise InputError(f"--select {rule} needs samples: for a covariance, use --select ebic.")
    if arguments.n_samples is not None:
        check_count(arguments.n_samples, "--n-samples", 2)
    elif rule == "ebic":
        raise InputError("--select ebic on a covariance needs --n-samples.")
    elif arguments.fdr is not None:
        raise InputError("--fdr on a covariance needs --n-samples.")


def _check_selection(arguments: Namespace) -> None:
    chosen = arguments.select
    for name, rule in (RULE_OF | {"select_plot": ""}).items():
        if _is_given(arguments, name) and (not chosen or rule not in ("", chosen)):
            raise InputError(f"{_flag(name)} needs --select {rule}".strip() + ".")
    if chosen and arguments.start:
        raise InputError("--start works with --alpha or --n-edges, not with --select.")
    if chosen and arguments.method != "exact":
        raise InputError("--select works with --method exact only.")


def _check_bootstrap(arguments: Namespace) -> None:
    check_count(arguments.bootstrap, "--bootstrap", 2)
    if arguments.method != "exact":
        raise InputError("--bootstrap works with --method exact only.")
    if suffix_of(arguments.out) in (".mtx", ".npz"):
        raise InputError("--bootstrap adds columns to edges: write .csv, .tsv or .graphml.")


def _is_given(arguments: Namespace, name: str) -> bool:
    return getattr(arguments, name) not in (None, [])


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")
