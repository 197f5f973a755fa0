"""The descriptions of the parameters that many public names share, for `help()` to show in each."""

import inspect
import re
from collections.abc import Callable
from typing import Any, TypeVar

Described = TypeVar("Described", bound=Callable[..., Any])

_MARK = "{shared}"
_ENTRIES = """
prior : sparse or dense square matrix, or sets of variables
    The allowed edges, as its nonzeros. No other pair is computed. A list or a dict of sets, each
    of names or of positions, allows the edges within each set.
precomputed : bool
    X is the covariance itself, dense or sparse.
standardize : bool
    Use the correlation matrix.
assume_centered : bool
    Take the mean to be zero.
correlation : {"pearson", "spearman", "normal_scores", "polychoric"}
    "spearman" is 2 sin(πr/6) of the rank correlation r, and "normal_scores" the correlation of
    Φ⁻¹(rank / (N + 1)). "polychoric" takes variables of 7 levels or fewer as ordinal, and is
    limited to 5,000 variables. All three imply `standardize`.
missing : {"error", "drop", "pairwise"}
    What NaN does. "drop" leaves out its row. "pairwise" correlates each pair over the rows
    that have both, for up to 5,000 variables.
penalize_diagonal : bool
    Penalise the diagonal too. This adds alpha, or a matrix alpha's diagonal, to the variances.
transform : None or "clr"
    "clr" is for counts: log(count + 1), centred within each sample.
covariates : table of samples by covariates
    They are regressed out, with the mean. Text and categories become indicators. Rows are
    matched with the samples by label if both have labels, and else by position.
n_factors : int
    So many principal components of the standardised samples are then regressed out too.
start : GraphicalLassoResult or positive definite matrix
    Where the exact solver begins. It changes the time taken, and not the optimum.
method : {"exact", "mdmc"}
    The certified optimum, or the paper's approximation: threshold, then complete.
tol : float
    The bound on the violation of optimality, `kkt`.
max_iter : int
    The most iterations, each a Newton step, five quasi-Newton steps or five sweeps.
path : {"auto", "dense", "chordal", "push"}
    How the exact solver inverts a precision. "auto" chooses for each connected component.
n_jobs : int
    The number of threads. By default, and if negative, all.
verbose : bool
    Show progress bars.
sparse_output : "auto" or bool
    Whether `precision_` is sparse. By default it is above 5,000 variables.
mode, enet_tol, eps
    Settings of scikit-learn's solver. They are accepted, and have no effect.
X : array, memory map, sparse matrix, AnnData, or a pandas, polars or pyarrow table
    Samples by variables, of any real type and layout. The covariance divides by N.
**options
    How the work is done. None of these changes the result.

    kernel : str
        "auto", "int8", or one of `screening_kernels()`.
    memory_limit : float
        Bytes of working memory, beyond the input and the result.
    max_pairs : int
        Refuse an alpha that keeps more pairs. By default, as many as fit in memory.
    progress : bool
        Show a bar on long passes. By default, if standard error is a terminal.
    checkpoint : str or Path
        A folder for finished tiles, from which the same call resumes.
    client : distributed.Client
        Screen on this Dask cluster.
"""


def _by_name(text: str) -> dict[str, str]:
    """NumPy-style entries, under each name in their headings."""
    entries = re.split(r"\n(?=\S)", text.strip())
    return {
        name: entry
        for entry in entries
        for name in re.findall(r"\w+", entry.splitlines()[0].partition(" :")[0])
    }


def with_shared_parameters(described: Described) -> Described:
    """Complete the Parameters of a function or class, which end with the line "{shared}".

    The entries are put in the order of the signature. The docstring's own take precedence.
    """
    if described.__doc__ is None:  # python -OO
        return described
    before, heading, rest = inspect.cleandoc(described.__doc__).partition(
        "Parameters\n----------\n"
    )
    own, after = rest.split(_MARK)
    known = _by_name(_ENTRIES)
    if own:
        known |= _by_name(own)
    entries = dict.fromkeys(known[name] for name in inspect.signature(described).parameters)
    described.__doc__ = before + heading + "\n".join(entries) + after
    return described
