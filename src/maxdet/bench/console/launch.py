"""Starting Snakemake, and showing what a person needs of its output."""

import fcntl
import io
import os
import re
import signal
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, suppress
from pathlib import Path

from maxdet.bench.console.messages import troubles
from maxdet.bench.console.summary import summary
from maxdet.bench.console.transcript import Transcript
from maxdet.bench.root import workflow_root
from maxdet.bench.running.supervisor import tie_to_parent
from maxdet.runtime.errors import InputError


def with_config(options: list[str], *settings: str) -> list[str]:
    """A second --config would replace the first, so the settings join any that is there."""
    options = [part for word in options for part in _apart(word)]
    given = next((k for k, word in enumerate(options) if word in ("--config", "-C")), None)
    if given is None:
        return [*options, "--config", *settings]
    return [*options[: given + 1], *settings, *options[given + 1 :]]


def _apart(word: str) -> list[str]:
    """Snakemake also takes --config=KEY=VALUE, -CKEY=VALUE and -C=KEY=VALUE."""
    joined = re.fullmatch(r"(?:--config=|-C=?)(.+)", word, re.S)
    return ["--config", joined[1]] if joined else [word]


def launch(options: list[str]) -> int:
    """Snakemake's standard output, such as that of --dry-run or --dag, passes through."""
    options = ["--snakefile", str(workflow_root() / "Snakefile"), *options]
    defaults = ["--nolock", "--rerun-incomplete", "--keep-going", *_cores(options)]
    command = [sys.executable, "-m", "snakemake", *defaults, *options]
    transcript = Transcript()
    with (
        _lock() as lock,
        subprocess.Popen(
            command, stderr=subprocess.PIPE, pass_fds=[lock], preexec_fn=tie_to_parent
        ) as child,
        _passing_signals_to(child) as received,
    ):
        for line in child.stderr or ():
            transcript.read(line.decode(errors="replace"))
        child.wait()
    transcript.close()
    if received:
        print("maxdet: Interrupted. The same command resumes.", file=sys.stderr)
        return 128 + received[0]
    if child.returncode:
        print(*transcript.failure(), sep="\n", file=sys.stderr)
    elif transcript.finished and (suite := transcript.suite):
        for message in troubles(suite):
            transcript.warn(message)
        if (suite.folder / "report.html").exists():
            print(summary(suite), flush=True)
    return child.returncode if child.returncode >= 0 else 128 - child.returncode


@contextmanager
def _lock() -> Iterator[int]:
    """Snakemake's own lock outlives a killed run. This one ends with the processes."""
    Path(".snakemake").mkdir(exist_ok=True)
    with Path(".snakemake/maxdet.lock").open("a") as file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError("A benchmark is already running in this folder.") from None
        yield file.fileno()


@contextmanager
def _passing_signals_to(child: subprocess.Popen[bytes]) -> Iterator[list[int]]:
    """Snakemake has jobs to cancel, so it decides when to end."""
    received: list[int] = []

    def pass_on(number: int, _: object) -> None:
        received.append(number)
        if number != signal.SIGINT or not sys.stderr.isatty():  # a terminal has told it already
            child.send_signal(number)

    before = {number: signal.signal(number, pass_on) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield received
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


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
