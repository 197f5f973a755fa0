"""The entry point: one sentence and an exit status for whatever goes wrong."""

import atexit
import gc
import os
import sys
from collections.abc import Sequence
from importlib import import_module

from maxdet.cli.flags import with_flags
from maxdet.cli.parser import parse
from maxdet.runtime.errors import InfeasibleError, InputError

BAD_INPUT = 2
INTERRUPTED = 130
BROKEN_PIPE = 141


def main(argv: Sequence[str] | None = None) -> int:
    arguments = parse(sys.argv[1:] if argv is None else list(argv))
    atexit.register(gc.freeze)  # a last collection of Numba's objects is a fifth of a small fit
    module, function = arguments.command.split(":")
    try:
        # Imported only now, so that --help does not wait for NumPy.
        status = getattr(import_module(f"maxdet.cli.{module}"), function)(arguments)
        sys.stdout.flush()
        return int(status)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return BROKEN_PIPE
    except (InputError, InfeasibleError, OSError, MemoryError) as error:
        print(f"maxdet: {with_flags(str(error)) or 'Out of memory.'}", file=sys.stderr)
        return BAD_INPUT
    except KeyboardInterrupt:
        print("maxdet: Interrupted.", file=sys.stderr)
        return INTERRUPTED
