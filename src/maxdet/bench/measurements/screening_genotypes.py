"""`threshold` of generated genotypes in linked blocks, beside the release.

The samples are int8 counts, and are standardised. Every other option is the default. Each build
runs in a process of its own, and compiles off the clock. They take turns, and a time is the least
of as many calls as begin within five seconds. A pair differs if its value does, in any bit.
"""

from collections.abc import Iterator
from contextlib import ExitStack, closing
from functools import partial
from pathlib import Path

import maxdet
from maxdet.bench.measurements import Figure
from maxdet.bench.problems.genotypes import genotypes
from maxdet.bench.running.builds import Build, checked_out
from maxdet.bench.storage import Record

_PATIENCE = 5.0  # seconds for one build's repeats
_REHEARSED = 16_000  # variables, which are enough to reach every kernel


def measure(
    settings: Record, n: int = 300_000, samples: int = 427, alpha: float = 0.7
) -> Iterator[Figure]:
    data = genotypes(samples, n)
    sources = Path(maxdet.__file__).parents[1], checked_out(settings["released_commit"])
    times: tuple[list[float], list[float]] = [], []
    with ExitStack() as stack:
        builds = [stack.enter_context(closing(Build(source, warm=False))) for source in sources]
        for build in builds:
            build.threshold(data[:, :_REHEARSED].copy(), alpha=alpha, standardize=True)
        while max(map(sum, times)) < _PATIENCE:
            runs = [build.threshold(data, alpha=alpha, standardize=True) for build in builds]
            for own, (_, seconds) in zip(times, runs, strict=True):
                own.append(seconds)
    ours, released = (matrix for matrix, _ in runs)
    row = {"Variables": f"{n:,}", "alpha": str(alpha)}
    cell = partial(Figure, f"Genotypes of {samples:,} people", row=row)
    yield cell(min(times[0]), "s", column="This commit")
    yield cell(min(times[1]), "s", column="The release")
    yield cell(min(times[1]) / min(times[0]), column="Speed-up")
    yield cell((ours.nnz - n) // 2, column="Pairs")
    yield cell((ours != released).nnz // 2, column="Pairs that differ")
