"""The line that a long solve shows, and Ctrl-C while it runs."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from maxdet.runtime.progress import progress_bar


@contextmanager
def status_line(shown: bool | None) -> Iterator[Callable[[str], None]]:
    """Gives what updates the line. After the block, that stops any thread that calls it."""
    is_over = threading.Event()
    shape = "{desc}: {elapsed}{postfix}"
    with progress_bar(shown, "Solving", bar_format=shape, miniters=1) as bar:

        def say(state: str) -> None:
            if is_over.is_set():  # Ctrl-C reaches the main thread alone
                raise KeyboardInterrupt
            bar.set_postfix_str(state, False)
            bar.update()

        try:
            yield say
        except SystemError as error:
            # Numba turns a Ctrl-C that arrives while a kernel returns its arrays into this.
            cause: BaseException | None = error
            while isinstance(cause, SystemError):
                cause = cause.__cause__
            if isinstance(cause, KeyboardInterrupt):
                raise cause from None
            raise
        finally:
            is_over.set()
