"""Teams, their retreat from a busy machine, and the limits on BLAS. Nothing here is timed."""

import os
import subprocess
import sys
import threading
from concurrent import futures
from types import SimpleNamespace

import numpy as np
import pytest
from threadpoolctl import threadpool_limits

import maxdet
from maxdet.runtime import blas, crowding, team, threads


@pytest.fixture
def clock(monkeypatch):
    """The clocks that `crowding` reads stand still until the test moves them."""
    clock = SimpleNamespace(wall=1000.0, cpu=0.0)
    monkeypatch.setattr(crowding, "perf_counter", lambda: clock.wall)
    monkeypatch.setattr(crowding, "thread_time", lambda: clock.cpu)
    monkeypatch.setattr(team, "crowding", crowding.Crowding())
    return clock


@pytest.fixture
def four_cores(monkeypatch):
    monkeypatch.setattr(threads, "usable_cores", lambda: 4)
    with maxdet.use_threads(4), threads.blas_threads(1):
        yield


def in_a_chain(tasks, work):
    """Run tasks that each need the one before. Also return how many threads joined a team."""
    joined = []

    def shift(board):
        if (task := team.claim(board)) < 0 or (task and not team.wait_for(board, task - 1)):
            return False
        if work(task) is False:
            team.halt(board)
            return False
        team.finish(board, task)
        return True

    return team.work_together(lambda: joined.append(1) or shift, tasks, np.inf), len(joined)


@pytest.fixture
def sleepers(monkeypatch):
    """Acquired once for each thread that has gone to sleep in a wait."""
    asleep, sleep = threading.Semaphore(0), team._Team.sleep
    monkeypatch.setattr(team._Team, "sleep", lambda *given: asleep.release() or sleep(*given))
    return asleep


@pytest.mark.parametrize("end", ["finish", "halt", "raise"])
def test_a_long_wait_blocks_until_its_task_ends(clock, four_cores, sleepers, end):
    done = []

    def work(task):
        if task == 0:
            assert all(sleepers.acquire(timeout=60) for _ in range(3))
            if end == "raise":
                raise ZeroDivisionError
        done.append(task)
        return end == "finish"

    if end == "raise":
        with pytest.raises(ZeroDivisionError):
            in_a_chain(9, work)
    else:
        assert in_a_chain(9, work)[0] == (end == "finish")
    assert done == {"finish": list(range(9)), "halt": [0], "raise": []}[end]


def test_a_crowded_team_hands_its_tasks_to_a_smaller_one(clock, four_cores, sleepers, monkeypatch):
    monkeypatch.setattr(crowding.Losses, "show_crowding", True)
    done = []

    def work(task):
        if task == 0:
            assert sleepers.acquire(timeout=60)
        done.append(task)

    is_whole, joined = in_a_chain(40, work)
    assert is_whole and done == list(range(40))
    assert joined in (4 + 2, 4 + 2 + 1)
    clock.wall += 2.0
    assert team.crowding.allowed(4) == 4


@pytest.mark.parametrize(
    ("waits", "share_of_core", "is_crowded"),
    [(5e-4, 0.5, True), (5e-4, 1.0, False), (1e-5, 0.5, False)],
)
def test_crowding_needs_both_waits_and_a_lack_of_cores(clock, waits, share_of_core, is_crowded):
    losses = crowding.Losses()
    for _ in range(100):
        clock.wall += 3e-3
        clock.cpu += 2e-3 * share_of_core
        losses.count_wait(3 * waits)
        losses.clock_this_thread(slept=1e-3)
    assert losses.show_crowding == is_crowded


def test_a_retreat_grows_while_the_crowding_lasts(clock):
    def retreat():
        team.crowding.report(8)
        began = clock.wall
        while team.crowding.allowed(8) == 4:
            clock.wall += 1e-4
        return round(clock.wall - began, 2)

    assert [retreat() for _ in range(8)] == [0.02, 0.04, 0.08, 0.16, 0.32, 0.64, 1.0, 1.0]
    clock.wall += 10.0
    assert retreat() == 0.02


def blas_counts():
    return {library.num_threads for library in blas.libraries()}


def test_neither_blas_nor_the_pool_gets_more_threads_than_cores():
    cores = threads.usable_cores()
    with maxdet.use_threads(cores + 6):
        assert max(blas_counts()) <= cores
        assert threads.workers_for(np.inf) == cores
    with threadpool_limits(cores + 1, "blas"), threads.blas_within_quota():
        assert max(blas_counts()) <= cores


def test_a_users_limit_in_another_thread_works_after_ours():
    script = """if True:
        import threading, maxdet
        from threadpoolctl import threadpool_limits
        from maxdet.runtime import blas
        def show():
            print(*{library.num_threads for library in blas.libraries()})
        def limit():
            with threadpool_limits(1, "blas"):
                show()
        with maxdet.use_threads(1):
            show()
        show()
        threading.Thread(target=limit).start()
    """
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "2"}
    printed = subprocess.check_output([sys.executable, "-c", script], env=environment, text=True)
    assert printed.split() == ["1", str(min(2, threads.usable_cores())), "1"]


class LimitedInEachThread(threading.local):
    """As threadpoolctl presents MKL."""

    internal_api = "mkl"
    num_threads = 64

    def set_num_threads(self, count):
        self.num_threads = count


def test_workers_limit_a_blas_that_counts_for_each_thread(monkeypatch):
    library = LimitedInEachThread()
    monkeypatch.setattr(blas, "libraries", lambda: [library])
    monkeypatch.setattr(threads, "workers_for", lambda work: 5)  # a pool that no other test makes
    monkeypatch.setenv("OMP_NUM_THREADS", "5")
    assert set(threads.thread_map(lambda _: library.num_threads, range(20))) == {1}
    assert library.num_threads == 64


def test_on_windows_no_wait_for_a_thread_is_without_a_timeout(monkeypatch):
    """There, before Python 3.14, Ctrl-C is seen only once a wait on a lock has ended."""
    future, timeouts = futures.Future(), []

    def wait(timeout=None):
        timeouts.append(timeout)
        if len(timeouts) == 3:
            future.set_result("done")
        return future.done()

    monkeypatch.setattr(threads, "sys", SimpleNamespace(platform="win32"))
    monkeypatch.setattr(futures, "wait", lambda _, timeout=None: wait(timeout))
    monkeypatch.setattr(future._condition, "wait", lambda timeout=None: pytest.fail("It blocked."))
    assert threads.result_of(future) == "done"
    assert len(timeouts) == 3 and all(0 < timeout <= 0.5 for timeout in timeouts)


@pytest.mark.parametrize("count", [0, -1, 1.5, np.nan, np.inf, "2", None])
def test_a_bad_number_of_threads(count):
    with pytest.raises(maxdet.InputError, match="positive integer"), maxdet.use_threads(count):
        pass
