"""Carrying out tasks: from a checkpoint, on threads, or on a Dask cluster."""

from collections.abc import Callable, Generator
from contextlib import closing
from typing import Any

from maxdet.fitting.fit import SMALL_PROBLEM
from maxdet.runtime.errors import InfeasibleError, InputError, TooLargeError
from maxdet.runtime.memory import available_bytes
from maxdet.runtime.progress import progress_bar
from maxdet.runtime.threads import thread_count, use_threads
from maxdet.runtime.warning import warn
from maxdet.screening.passes.cluster import as_finished, send
from maxdet.selection.resampling.checkpoint import Checkpoint
from maxdet.selection.resampling.resample import Outcome, Source, Task, carry_out
from maxdet.selection.resampling.threads import side_by_side

Outcomes = Generator[tuple[int, Outcome], None, None]
_LARGEST_SQUARE = 10_000  # variables; larger components are solved without their n² arrays
_NEGLIGIBLE_BYTES = 1e7  # not worth asking the system how much memory is free


def solved_outcomes(
    source: Source, count: int, task: Callable[[int], Task], title: str
) -> Outcomes:
    """Run independent resamples under a progress bar, and warn of those that were not solved."""
    failures = {}
    with (
        progress_bar(source.settings.options.progress, title, total=count, unit=" fits") as bar,
        closing(Runner(source).run(count, task)) as outcomes,
    ):
        for number, outcome in outcomes:
            if outcome.status == "too_large":
                raise TooLargeError(f"In resample {number + 1}: {outcome.message}")
            if outcome.status == "ok":
                yield number, outcome
            else:
                failures[number] = outcome
            bar.update()
    if not failures:
        return
    number = min(failures)
    text = (
        f"{len(failures):,} of {count:,} resamples were not solved. "
        f"In resample {number + 1}: {failures[number].message}"
    )
    if count - len(failures) < 2:
        raise InputError(text) if failures[number].status == "invalid" else InfeasibleError(text)
    warn(f"{text} The result rests on the others alone.")


class Runner:
    """The client and the checkpoint in the source's options serve whole resamples here."""

    def __init__(self, source: Source) -> None:
        self.options = source.settings.options
        self.source = source.inside_a_task()
        root = self.options.checkpoint
        self.checkpoint = None if root is None else Checkpoint(root, self.source)
        self._sent: Any = None

    def run(self, count: int, task: Callable[[int], Task]) -> Outcomes:
        """Yield each number below `count` with its task's outcome, in any order."""
        missing = []
        for number in range(count):
            if self.checkpoint and (outcome := self.checkpoint.load(task(number))):
                yield number, outcome
            else:
                missing.append(number)
        place = self._on_threads if self.options.client is None else self._on_cluster
        with closing(place(missing, task)) as outcomes:
            for number, outcome in outcomes:
                if self.checkpoint:
                    self.checkpoint.save(task(number), outcome)
                yield number, outcome

    def _on_threads(self, numbers: list[int], task: Callable[[int], Task]) -> Outcomes:
        return side_by_side(lambda k: (k, carry_out(self.source, task(k))), numbers, self._lanes())

    def _lanes(self) -> int:
        """As many resamples at once as there are threads, and as memory is likely to hold."""
        observations = self.source.observations
        squares = 8.0 * min(observations.n, _LARGEST_SQUARE) ** 2
        copy = 8.0 * observations.n * observations.n_samples  # of ranks or residuals
        if observations.n <= SMALL_PROBLEM and copy < _NEGLIGIBLE_BYTES:
            return thread_count()
        room = available_bytes() / (squares + copy)
        if limit := self.options.memory_limit:
            room = min(room, limit / squares)
        return max(min(thread_count(), int(room)), 1)

    def _on_cluster(self, numbers: list[int], task: Callable[[int], Task]) -> Outcomes:
        client: Any = self.options.client

        def submit(number: int) -> Any:
            if self._sent is None or self._sent.status != "finished":  # lost with its worker
                self._sent = send(client, _Parcel(self.source))
            return client.submit(_carry_out, self._sent, _Parcel(task(number)), pure=False)

        return as_finished(client, numbers, submit)


class _Parcel:
    """Dask takes tuples and lists apart, to look for futures and tasks in them."""

    def __init__(self, content: Any) -> None:
        self.content = content


def _carry_out(source: _Parcel, task: _Parcel) -> Outcome:
    with use_threads(1):
        return carry_out(source.content, task.content)
