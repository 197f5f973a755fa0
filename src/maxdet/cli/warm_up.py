"""The command `warm-up`."""

from argparse import Namespace
from time import perf_counter

import maxdet
from maxdet.cli.console import console


def warm_up(arguments: Namespace) -> int:
    began = perf_counter()
    with console(arguments) as say:
        maxdet.warm_up(progress=False if arguments.quiet else None)
        say(f"The kernels are ready, after {perf_counter() - began:.0f} s.")
    return 0
