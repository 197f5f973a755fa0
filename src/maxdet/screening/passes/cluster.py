"""Running the tiles on a Dask cluster."""

import time
import uuid
from collections import deque
from collections.abc import Generator
from concurrent.futures import CancelledError
from dataclasses import replace
from typing import Any

import numpy as np

from maxdet.problem.samples import Samples
from maxdet.problem.types import Values
from maxdet.runtime.threads import use_threads
from maxdet.screening.cut import Cut
from maxdet.screening.passes.checkpoint import Span, Tile
from maxdet.screening.passes.tile import Found, Panel, prepare, screen_tile

_ATTEMPTS = 5  # per tile and per sending; each failure means that a worker died with a panel
_PAUSE = 0.2  # seconds, for the scheduler to notice a dead worker


def on_cluster(
    client: Any, samples: Samples, tiles: list[Tile], cut: Cut, kernel: str
) -> Generator[tuple[Tile, Found], None, None]:
    """Yield tiles as they finish. Few are submitted ahead, so each gets a recent cut."""
    from distributed import KilledWorker, as_completed

    panels = _Panels(client, samples, kernel)
    waiting, failures = deque(tiles), dict.fromkeys(tiles, 0)
    running: dict[Any, Tile] = {}
    finishing = as_completed(loop=client.loop)
    try:
        while waiting or running:
            room = 2 * max(sum(client.nthreads().values()), 1)
            while waiting and len(running) < room:
                tile = waiting.popleft()
                own_cut = cut.within(slice(*tile[0]), slice(*tile[1]))
                future = client.submit(_screen, *map(panels.get, tile), own_cut, pure=False)
                running[future] = tile
                finishing.add(future)
            tile = running.pop(future := next(finishing))
            try:
                found = future.result()
            except (CancelledError, KilledWorker):
                failures[tile] += 1
                if failures[tile] >= _ATTEMPTS:
                    raise
                waiting.appendleft(tile)
            else:
                yield tile, found
    finally:
        client.cancel([*running, *panels.prepared.values()])


class _Panels:
    """Each panel is sent and quantised once, and again only if it is lost with its worker."""

    def __init__(self, client: Any, samples: Samples, kernel: str) -> None:
        self.client, self.samples, self.kernel = client, samples, kernel
        self.prepared: dict[Span, Any] = {}

    def get(self, span: Span) -> Any:
        if span not in self.prepared or self.prepared[span].status in ("cancelled", "error"):
            part = self.samples.part(*span)
            data = self._send(part.data)
            header = replace(part, data=np.empty((0, 0)))
            key = f"maxdet-panel-{uuid.uuid4().hex}"
            self.prepared[span] = self.client.submit(
                _prepare, span[0], header, data, self.kernel, self.samples.n, key=key
            )
        return self.prepared[span]

    def _send(self, data: Values) -> Any:
        """As a bare array the samples travel without being pickled."""
        if isinstance(data, np.ndarray):
            data = np.ascontiguousarray(data)
        for attempt in range(_ATTEMPTS):
            time.sleep(attempt * _PAUSE)
            try:
                return self.client.scatter(data, hash=False)
            # The worker died on the way, or before the scheduler recorded what it held.
            except (OSError, KeyError) as error:
                cause = error
        raise ConnectionError(
            f"the Dask cluster took no samples in {_ATTEMPTS} attempts: {cause}"
        ) from cause


# Dask runs one task per worker thread, so a task must not fan out.


def _prepare(start: int, header: Samples, data: Any, kernel: str, n: int) -> Panel:
    with use_threads(1):
        return prepare(start, replace(header, data=data), kernel, n)


def _screen(left: Panel, right: Panel, cut: Cut) -> Found:
    with use_threads(1):
        return screen_tile(left, right, cut)
