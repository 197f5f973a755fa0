"""The library's messages name its arguments; on the command line they have other names."""

import re
import shlex

from maxdet.io.text import as_pattern

# A name in quotation marks is the user's, and one after dashes is a flag already.
_BEFORE = r"(?<![-\w'])"
_FLAGS = {
    r"(standardize|refit)=True": r"--\1",
    r"assume_centered=True": "--assume-centered",
    r'(method|correlation|missing|transform)="(\w+)"': r"--\1 \2",
    r'by="(\w+)"': r"--select \1",
    r"(gamma|threshold|effort|alphas|fdr)=(?=\d)": r"--\1 ",
    r"(gamma|threshold|effort|alphas|fdr|covariates)=(?!\w)": r"--\1",
    r"(transform|covariates)(?= (applies|needs|cannot)\b)": r"--\1",
    r"align=False": "--no-align",
    r"min_ratio\b": "--min-ratio",
    r"max_iter=": "--max-iter ",
    r"n_(samples|edges)=(?=\d)": r"--n-\1 ",
    r"n_edges\b=?": "--n-edges",
    r"n_samples\b=?": "--n-samples",
    r"precomputed=True": "--covariance",
    r"n_factors=(?=\d)": "--factors ",
    r"n_factors\b=?": "--factors",
    r"(maxdet\.)?significant_edges\b": "--fdr 0.05",
    r"latent_graphical_lasso\(rank=(\d+)\)": r"--latent-rank \1",
    r"select_alpha\b": "--select",
    r"bootstrap_edges\b": "--bootstrap",
}
_NAMES = re.compile(r"(--(?:exclude|keep|samples|categories|na-values) [^,:]*)")  # the user's too
_MOST_NAMES = 30


def with_flags(message: str) -> str:
    parts = _NAMES.split(message)
    for keyword, flag in _FLAGS.items():
        parts[::2] = [re.sub(_BEFORE + keyword, flag, part) for part in parts[::2]]
    return "".join(parts)


def warning_with_flags(warning: Warning | str) -> str:
    """A check on the data may carry the `columns` that it advises leaving out."""
    text = with_flags(str(warning))
    if not (columns := getattr(warning, "columns", None)):
        return text
    if len(columns) > _MOST_NAMES:
        return f"{text} --exclude leaves variables out."
    return f"{text} --exclude {shlex.join(as_pattern(str(name)) for name in columns)} does that."
