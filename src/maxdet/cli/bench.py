"""The commands `reproduce` and `compare`, which need the extra `bench`."""

import sys
from argparse import Namespace
from importlib.util import find_spec
from pathlib import Path

from maxdet.runtime.errors import InputError


def reproduce(arguments: Namespace) -> int:
    if sys.platform == "win32":
        raise InputError("The benchmark does not run on Windows: use WSL.")
    if not all(map(find_spec, ("snakemake", "sksparse"))):
        raise InputError("The benchmark is not installed: install maxdet with the extra [bench].")
    from maxdet.bench.console.launch import launch, with_config

    options = list(arguments.rest)
    if options[:1] == ["reference"]:
        from maxdet.bench.publishing.reference import run_reference

        return run_reference(options[1:])
    if options and not options[0].startswith("-"):
        options = with_config(options[1:], f"suite={options[0]}")
    return launch(options)


def compare(arguments: Namespace) -> int:
    from maxdet.bench.reporting import compare

    print(compare.compare(Path(arguments.first), Path(arguments.second)))
    return 0
