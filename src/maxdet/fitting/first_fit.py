"""Compiling on all cores for a command's first fit.

A fit finds out which kernel it needs next only by running the last. first_fit.jsonl lists those of
a small fit, so that other cores can begin on them at once. After changing their arguments, write
it again with ``python -m maxdet.fitting.first_fit``.
"""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from maxdet.runtime.compiler import listing
from maxdet.runtime.compiler.claims import while_waiting
from maxdet.runtime.compiler.helpers import helper, helper_count, once_compiling
from maxdet.runtime.files import write_text

LIST = Path(__file__).with_suffix(".jsonl")
_MOST_HELPERS = 3  # the largest kernel takes a third of the time


@contextmanager
def helped_to_compile() -> Iterator[None]:
    """Does nothing unless a kernel within the block is missing from the cache."""
    with ExitStack() as stack:

        def begin(can_share: bool) -> None:
            for _ in range(min(helper_count(), _MOST_HELPERS) if can_share else 0):
                stack.enter_context(helper([compile_the_list]))

        with once_compiling(begin), while_waiting(_steps()):
            yield


def compile_the_list() -> None:
    for _ in _steps():
        pass


def _steps() -> Iterator[bool]:
    yield from listing.compile_listed(LIST.read_text())


def fresh_list() -> str:
    """It is right only in a process that has called no kernel yet."""
    from maxdet.fitting.rehearsals import communities, small_fit

    small_fit()
    communities()  # which colour a picture
    return listing.listed(listing.kernels_in_use())


if __name__ == "__main__":
    write_text(LIST, fresh_list())
