"""The closing line of `maxdet fit`: what was fitted, what was proved, and what was not."""

from argparse import Namespace
from typing import TYPE_CHECKING

from maxdet.estimate.result import GraphicalLassoResult
from maxdet.problem.validation import counted

if TYPE_CHECKING:
    from maxdet.inference.significance import EdgeTests


def of_penalised_fit(arguments: Namespace, result: GraphicalLassoResult) -> str:
    sizes = f"{result.precision.shape[0]:,} variables, "
    if result.n_samples:
        sizes += f"{result.n_samples:,} samples, "
    sizes += f"{result.n_edges:,} edges, alpha {result.alpha:.6g}"
    if not result.converged:
        return f"{sizes}. Not converged: kkt {result.kkt:.1e}."
    if result.method != "exact":
        return f"{sizes}. Completed, not certified optimal: kkt {result.kkt:.1e}."
    if not result.n_edges:
        unproved = "the variables are independent"
    elif _can_be_tested(arguments):
        unproved = "its edges are real: --fdr 0.05 tests edges instead"
    else:
        unproved = "its edges are real"
    return (
        f"{sizes}. Certified optimal: kkt {result.kkt:.1e}. "
        f"That proves the best fit at this alpha, not that {unproved}."
    )


def of_tests(tests: "EdgeTests", n_variables: int, n_samples: int) -> str:
    line = (
        f"{n_variables:,} variables, {n_samples:,} samples, {counted(tests.n_edges, 'edge')} at a "
        f"false discovery rate of {100 * tests.fdr:g}%. A pair not listed may still be an edge."
    )
    if tests.result is not None and not tests.result.converged:
        return f"{line} The fit on these edges has not converged: kkt {tests.result.kkt:.1e}."
    return line


def _can_be_tested(arguments: Namespace) -> bool:
    if arguments.covariance:
        return arguments.n_samples is not None
    return arguments.correlation in ("pearson", "normal_scores") and arguments.missing != "pairwise"
