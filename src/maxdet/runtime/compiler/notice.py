"""Showing that kernels are being compiled, for as long as they are."""

import inspect
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from types import FrameType

from tqdm import tqdm

TITLE = "Compiling for this machine"


@dataclass
class _State:
    kernels: int = 0
    seconds: float = 0.0
    silences: int = 0


_state = _State()  # for all threads, which compile one at a time


def is_watched() -> bool:
    """Whether standard error is a terminal or a notebook."""
    is_notebook = type(sys.stderr).__module__.startswith("ipykernel")
    return is_notebook or bool(getattr(sys.stderr, "isatty", bool)())


@contextmanager
def silenced() -> Iterator[None]:
    """For a caller that was told to be quiet, or that shows a bar of its own."""
    _state.silences += 1
    try:
        yield
    finally:
        _state.silences -= 1


@contextmanager
def compiling(name: str) -> Iterator[None]:
    """One line that counts the kernels. How many a call will need is not known ahead."""
    wish = False if _state.silences or sys.stderr is None else _users_wish()
    if not (is_watched() if wish is None else wish):
        yield
        return
    _state.kernels += 1
    shape = f"{TITLE}: kernel {_state.kernels} ({name.strip('_')}), {_state.seconds:.0f} s so far"
    with tqdm(bar_format=shape, leave=False) as bar:
        yield
        _state.seconds += bar.format_dict["elapsed"]


def _users_wish() -> bool | None:
    """The `progress` or `verbose` of the user's call, which no kernel is told of."""
    frame = _outermost(inspect.currentframe())
    if threading.current_thread().name.startswith("maxdet"):  # one of our pool's workers
        frame = _outermost(sys._current_frames().get(threading.main_thread().ident or 0))
    if frame is None:
        return None
    _, _, keywords, given = inspect.getargvalues(frame)
    more = given.get(keywords, {}) if keywords else {}
    verbose = getattr(given.get("self"), "verbose", given.get("verbose"))
    wish = given.get("progress", more.get("progress", verbose))
    return None if wish is None else bool(wish)


def _outermost(frame: FrameType | None) -> FrameType | None:
    found = None
    while frame:
        if frame.f_globals.get("__name__", "").partition(".")[0] == "maxdet":
            found = frame
        frame = frame.f_back
    return found
