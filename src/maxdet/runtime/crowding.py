"""Using fewer threads for a while, when other work keeps ours from their cores.

Threads that hand work to each other every few microseconds gain only while they all run at once.
Beside other processes they seldom do, and each hand-over then waits for the scheduler. Only the
number of threads at work changes, never how the work is cut, so results do not depend on timing.
"""

import threading
from time import perf_counter, thread_time

# The first retreat is short, since a quiet machine hiccups too. It doubles while the crowding
# lasts, until the attempts to use more threads, at some 10 ms each, cost next to nothing.
_SHORTEST_RETREAT = 0.02  # seconds
_LONGEST_RETREAT = 1.0
_BEARABLE_SHARE = 0.2  # of the time that passes
_BEARABLE_SECONDS = 2e-3  # beyond that share


class Crowding:
    """Races between threads do no harm here: at worst a retreat has the wrong length."""

    def __init__(self) -> None:
        self._threads = 1
        self._retreat = 0.0
        self._until = 0.0

    def allowed(self, threads: int) -> int:
        """How many of so many threads are worth keeping in step at present."""
        return min(threads, self._threads) if perf_counter() < self._until else threads

    def report(self, threads: int) -> None:
        """So many threads have just lost much of their time in waiting for a core."""
        now = perf_counter()
        has_lasted = now < self._until + max(self._retreat, 2 * _SHORTEST_RETREAT)
        longer = min(2 * self._retreat, _LONGEST_RETREAT)
        self._retreat = longer if has_lasted else _SHORTEST_RETREAT
        self._threads = max(threads // 2, 1)
        self._until = now + self._retreat


crowding = Crowding()


class Losses:
    """The time that a team loses. Its threads must take turns to call these methods.

    Long tasks cause waits on a quiet machine too, and a thread may lack a core without holding up
    the others. Only the two together show that fewer threads would do better.
    """

    def __init__(self) -> None:
        self._in_waits = _Excess()
        self._without_core = _Excess()
        self._clocks: dict[int, tuple[float, float]] = {}

    @property
    def show_crowding(self) -> bool:
        return min(self._in_waits.seconds, self._without_core.seconds) > _BEARABLE_SECONDS

    def count_wait(self, seconds: float) -> None:
        self._in_waits.add(seconds)

    def clock_this_thread(self, slept: float = 0.0) -> None:
        """Since its last call, the thread has wanted a core for all but `slept` seconds."""
        now, used = perf_counter(), thread_time()
        then, used_then = self._clocks.get(threading.get_ident(), (now, used))
        self._clocks[threading.get_ident()] = now, used
        self._without_core.add(max(now - then - slept - (used - used_then), 0.0))


class _Excess:
    """The seconds lost of late, beyond the bearable share."""

    def __init__(self) -> None:
        self.seconds = 0.0
        self._counted_at = perf_counter()

    def add(self, seconds: float) -> None:
        now = perf_counter()
        bearable = _BEARABLE_SHARE * (now - self._counted_at)
        self.seconds = max(self.seconds - bearable, 0.0) + seconds
        self._counted_at = now
