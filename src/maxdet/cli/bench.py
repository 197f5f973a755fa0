"""The commands `reproduce` and `compare`, which need the extra `bench`."""

import fcntl
import os
import sys
from argparse import Namespace
from importlib.util import find_spec
from pathlib import Path

from maxdet.bench.root import workflow_root
from maxdet.runtime.errors import InputError


def reproduce(arguments: Namespace) -> int:
    if not all(map(find_spec, ("snakemake", "sksparse"))):
        raise InputError("The benchmark is not installed: install maxdet with the extra [bench].")
    options = list(arguments.rest)
    if options and not options[0].startswith("-"):
        setting = f"suite={options.pop(0)}"
        # A second --config would replace the first.
        given = next((k for k, word in enumerate(options) if word in ("--config", "-C")), None)
        if given is None:
            options += ["--config", setting]
        else:
            options.insert(given + 1, setting)
    # Snakemake's own lock outlives a killed run. This one ends with the process.
    Path(".snakemake").mkdir(exist_ok=True)
    lock = os.open(".snakemake/maxdet.lock", os.O_CREAT | os.O_RDWR)
    try:
        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        raise InputError("A benchmark is already running in this folder.") from None
    os.set_inheritable(lock, True)
    command = [sys.executable, "-m", "snakemake", "--snakefile", str(workflow_root() / "Snakefile")]
    defaults = ["--cores", "all", "--nolock", "--rerun-incomplete", "--keep-going"]
    os.execv(sys.executable, [*command, *defaults, *options])


def compare(arguments: Namespace) -> int:
    from maxdet.bench.reporting import compare

    print(compare.compare(Path(arguments.first), Path(arguments.second)))
    return 0
