"""The library's messages name its arguments; on the command line they have other names."""

import re

_FLAGS = {
    r"\b(standardize|assume_centered|refit)=True": lambda found: "--" + found[1].replace("_", "-"),
    r'\b(method|correlation|missing)="(\w+)"': lambda found: f"--{found[1]} {found[2]}",
    r'\bby="(\w+)"': lambda found: f"--select {found[1]}",
    r"\b(gamma|threshold|effort|alphas)=(?=(\d)|\W)": lambda found: (
        f"--{found[1]}" + " " * bool(found[2])
    ),
    r"\bmax_iter=": lambda _: "--max-iter ",
}


def with_flags(message: str) -> str:
    for keyword, flag in _FLAGS.items():
        message = re.sub(keyword, flag, message)
    return message
