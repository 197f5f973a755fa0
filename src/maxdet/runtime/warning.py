"""Warnings that point at the user's own line, however deep in maxdet they arise."""

import inspect
import warnings


def warn(message: str | Warning, category: type[Warning] = UserWarning) -> None:
    frame = inspect.currentframe()
    level = 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == "maxdet":
        frame = frame.f_back
        level += 1
    warnings.warn(message, category, stacklevel=level)
