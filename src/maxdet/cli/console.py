"""What the solving commands say on standard error."""

import sys
import warnings
from argparse import Namespace
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from maxdet.cli.flags import warning_with_flags
from maxdet.runtime.compiler.helpers import once_compiling
from maxdet.runtime.compiler.notice import silenced
from maxdet.runtime.threads import use_threads

_COMPILING = "Compiling kernels for this machine. They are kept for later runs."


@contextmanager
def console(arguments: Namespace) -> Iterator[Callable[[str], None]]:
    """Set the threads, and print each warning once, plainly. Yields what prints unless --quiet."""

    def say(message: str) -> None:
        if not arguments.quiet:
            print(message, file=sys.stderr)

    warned: set[str] = set()

    def warn(message: Warning | str, *_: Any, **__: Any) -> None:
        if (text := str(message)) not in warned:
            warned.add(text)
            print(f"Warning: {warning_with_flags(message)}", file=sys.stderr)

    with ExitStack() as stack:
        stack.enter_context(warnings.catch_warnings(action="default", category=UserWarning))
        warnings.showwarning = warn
        stack.enter_context(once_compiling(lambda _: say(_COMPILING)))
        if arguments.quiet:
            stack.enter_context(silenced())
        if arguments.threads is not None:
            stack.enter_context(use_threads(arguments.threads))
        yield say
