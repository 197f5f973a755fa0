"""Running the tiles on a Dask cluster."""

import time
import uuid
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from maxdet.problem.samples import Samples
from maxdet.runtime.threads import use_threads
from maxdet.runtime.warning import warn
from maxdet.screening.cut import Cut
from maxdet.screening.passes.checkpoint import Span, Tile
from maxdet.screening.passes.tile import Found, Panel, screen_tile

Item = TypeVar("Item")
Prepare = Callable[[int, Samples], Panel]  # from a panel's first variable and its samples

_ATTEMPTS = 5  # per task and per sending; each failure means that a worker died with its data
_PAUSE = 0.2  # seconds, for the scheduler to notice a dead worker
_PATIENCE = 30.0  # seconds without a worker, after which the user is told


def on_cluster(
    client: Any, samples: Samples, tiles: list[Tile], cut: Cut, prepare: Prepare
) -> Generator[tuple[Tile, Found], None, None]:
    """Yield tiles as they finish. Few are submitted ahead, so each gets a recent cut."""
    panels = _Panels(client, samples, prepare)

    def submit(tile: Tile) -> Any:
        own_cut = cut.within(slice(*tile[0]), slice(*tile[1]))
        return client.submit(_screen, *map(panels.get, tile), own_cut, pure=False)

    try:
        yield from as_finished(client, tiles, submit)
    finally:
        client.cancel(list(panels.prepared.values()))


def as_finished(
    client: Any, items: Sequence[Item], submit: Callable[[Item], Any]
) -> Generator[tuple[Item, Any], None, None]:
    """Yield each item with its future's result. What dies with a worker is submitted again."""
    from distributed import KilledWorker, as_completed

    waiting = deque(items)
    failures = dict.fromkeys(items, 0)
    running: dict[Any, Item] = {}
    finishing = as_completed(loop=client.loop)
    try:
        while waiting or running:
            room = 2 * max(sum(client.nthreads().values()), 1)
            while waiting and len(running) < room:
                future = submit(item := waiting.popleft())
                running[future] = item
                finishing.add(future)
            item = running.pop(future := next(finishing))
            try:
                result = future.result()
            except (CancelledError, KilledWorker):
                failures[item] += 1
                if failures[item] >= _ATTEMPTS:
                    raise
                waiting.appendleft(item)
            else:
                yield item, result
    finally:
        client.cancel(list(running))


def send(client: Any, data: Any) -> Any:
    """A future of the data on some worker. As a bare array samples travel without being pickled."""
    if isinstance(data, np.ndarray):
        data = np.ascontiguousarray(data)
    for attempt in range(_ATTEMPTS):
        time.sleep(attempt * _PAUSE)
        try:
            with _a_worker(client):
                return client.scatter(data, hash=False)
        # The worker died on the way, or before the scheduler recorded what it held.
        except (OSError, KeyError) as error:
            cause = error
    raise ConnectionError(
        f"the Dask cluster took no samples in {_ATTEMPTS} attempts: {cause}"
    ) from cause


@contextmanager
def _a_worker(client: Any) -> Iterator[None]:
    """Wait until there is one, as while SLURM queues them.

    `scatter` gives up after the client's timeout, and an adaptive cluster grows only for tasks. So
    a task waits in its place, and its result keeps the worker from being retired at once.
    """
    from distributed import wait

    if client.nthreads():
        yield
        return
    task = client.submit(int, pure=False)
    try:
        try:
            wait(task, timeout=_PATIENCE)
        except TimeoutError:
            warn("The Dask cluster has no worker yet. maxdet waits until one joins it.")
            wait(task)
        yield
    finally:
        task.release()


class _Panels:
    """Each panel is sent and quantised once, and again only if it is lost with its worker."""

    def __init__(self, client: Any, samples: Samples, prepare: Prepare) -> None:
        self.client, self.samples, self.prepare = client, samples, prepare
        self.prepared: dict[Span, Any] = {}

    def get(self, span: Span) -> Any:
        if span not in self.prepared or self.prepared[span].status in ("cancelled", "error"):
            part = self.samples.part(*span)
            data = send(self.client, part.data)
            header = replace(part, data=np.empty((0, 0)))
            key = f"maxdet-panel-{uuid.uuid4().hex}"
            self.prepared[span] = self.client.submit(
                _prepare, span[0], header, data, self.prepare, key=key
            )
        return self.prepared[span]


# Dask runs one task per worker thread, so a task must not fan out.


def _prepare(start: int, header: Samples, data: Any, prepare: Prepare) -> Panel:
    with use_threads(1):
        return prepare(start, replace(header, data=data))


def _screen(left: Panel, right: Panel, cut: Cut) -> Found:
    with use_threads(1):
        return screen_tile(left, right, cut)
