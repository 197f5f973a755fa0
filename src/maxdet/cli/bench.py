"""The commands `reproduce` and `compare`, which need the extra `bench`."""

import io
import os
import sys
from argparse import Namespace
from contextlib import redirect_stderr, suppress
from importlib.util import find_spec
from pathlib import Path

from maxdet.bench.root import workflow_root
from maxdet.runtime.errors import InputError


def reproduce(arguments: Namespace) -> int:
    if sys.platform == "win32":
        raise InputError("The benchmark does not run on Windows: use WSL.")
    import fcntl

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
    snakefile = ["--snakefile", str(workflow_root() / "Snakefile")]
    defaults = ["--nolock", "--rerun-incomplete", "--keep-going", *_cores([*snakefile, *options])]
    os.execv(sys.executable, [sys.executable, "-m", "snakemake", *snakefile, *defaults, *options])


def _cores(options: list[str]) -> list[str]:
    """This machine's cores, unless jobs run elsewhere: Snakemake would cut their threads to it."""
    from maxdet.runtime.threads import usable_cores

    # Asking Snakemake takes a second, so only if the options could name an executor.
    naming = ("--prof", "--workflow-p", "--exec", "-e")
    if "SNAKEMAKE_PROFILE" in os.environ or any(word.startswith(naming) for word in options):
        from snakemake.cli import parse_args

        # Whatever is wrong with the options, Snakemake says so when it starts.
        with redirect_stderr(io.StringIO()), suppress(Exception, SystemExit):
            _, parsed = parse_args(options)
            if parsed.cores or parsed.executor not in (None, "local", "dryrun", "touch"):
                return []
    return ["--cores", str(usable_cores())]


def compare(arguments: Namespace) -> int:
    from maxdet.bench.reporting import compare

    print(compare.compare(Path(arguments.first), Path(arguments.second)))
    return 0
