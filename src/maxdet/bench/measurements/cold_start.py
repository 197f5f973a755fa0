"""The first run on a machine, when no kernel has been compiled yet.

Each time is that of a whole process with an empty cache of kernels, and each is one run. The
questionnaire's command is the tutorial's: polychoric correlations of 25 items, EBIC, 200 resamples
and a picture. Compiling may use every core.
"""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

import maxdet
from maxdet.bench.datasets import questionnaire
from maxdet.bench.measurements import Figure, timed
from maxdet.bench.running.builds import checked_out
from maxdet.bench.storage import Record
from maxdet.runtime.threads import thread_count

_TITLE = "Whole processes, with an empty cache and then again"
_OURS = "this commit"
_FIT = (
    "-m maxdet fit bfi.csv --exclude gender education age --correlation polychoric"
    " --missing pairwise --select ebic --bootstrap 200 --out edges.csv --plot network.png"
)
COMMANDS = {
    "The questionnaire's command": _FIT.split(),
    "warm_up()": ["-c", "import maxdet; maxdet.warm_up()"],
}


def measure(settings: Record, rivals: Sequence[str] = ()) -> Iterator[Figure]:
    sources = {_OURS: Path(maxdet.__file__).parents[1]}
    if "released" in rivals:
        commit = settings["released_commit"]
        sources[commit[:7]] = checked_out(commit)
    for source in sources.values():  # as pip does when it installs
        subprocess.run([sys.executable, "-m", "compileall", "-q", source], check=True)
    table = questionnaire(settings).to_csv(index=False)
    for what, arguments in COMMANDS.items():
        times = {name: _twice(source, arguments, table) for name, source in sources.items()}
        for name, (first, second) in times.items():
            row = {"work": what, "build": name} if rivals else {"work": what}
            yield Figure(_TITLE, first, "s", row, "first run")
            yield Figure(_TITLE, second, "s", row, "second run")
            if name != _OURS:
                yield Figure(_TITLE, first / times[_OURS][0], "", row, "first run over ours")


def _twice(source: Path, arguments: list[str], table: str) -> list[float]:
    with tempfile.TemporaryDirectory() as folder:
        (Path(folder) / "bfi.csv").write_text(table)
        environment = os.environ | {
            "PYTHONPATH": str(source),
            "NUMBA_CACHE_DIR": folder,
            "OMP_NUM_THREADS": str(thread_count()),
        }

        def run() -> None:
            subprocess.run([sys.executable, *arguments], cwd=folder, env=environment, check=True)

        return [timed(run)[0] for _ in range(2)]
