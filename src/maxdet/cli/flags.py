"""The library's messages name its arguments; on the command line they have other names."""

import re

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
    r"n_samples\b=?": "--n-samples",
    r"precomputed=True": "--covariance",
    r"n_factors=(?=\d)": "--factors ",
    r"n_factors\b=?": "--factors",
    r"(maxdet\.)?significant_edges\b": "--fdr 0.05",
    r"latent_graphical_lasso\(rank=(\d+)\)": r"--latent-rank \1",
    r"select_alpha\b": "--select",
    r"bootstrap_edges\b": "--bootstrap",
}


def with_flags(message: str) -> str:
    for keyword, flag in _FLAGS.items():
        message = re.sub(_BEFORE + keyword, flag, message)
    return message
