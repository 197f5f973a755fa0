"""Limits on memory and CPU time: control groups in made-up folders, and `ulimit` in a child."""

import math
import os
import subprocess
import sys

import pytest

import maxdet
from maxdet.runtime import blas, cgroups, memory, threads

GB = 10**9
NO_LIMIT = 9223372036854771712


@pytest.fixture
def confine(tmp_path, monkeypatch):
    """Make the process seem to be in these groups, under mounts that hold these files."""

    def confine(groups, mounts, files):
        lines = [
            f"3{k} 20 0:{k} {root} {tmp_path / folder} rw shared:{k} - {kind} none {options}"
            for k, (root, folder, kind, options) in enumerate(mounts)
        ]
        for name, text in (files | {"cgroup": groups, "mountinfo": "\n".join(lines)}).items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}\n")

    monkeypatch.setattr(cgroups, "_PROCESS", tmp_path)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    return confine


UNIFIED = [("/", "v2", "cgroup2", "rw")]
SPLIT = [("/", "mem", "cgroup", "rw,memory"), ("/", "cpu", "cgroup", "rw,cpu,cpuacct"), *UNIFIED]
MACHINES = {
    "version 2, limits on the job": (
        "0::/job_7/step_0/task_0",
        UNIFIED,
        {
            "v2/job_7/memory.max": GB,
            "v2/job_7/memory.current": 9 * GB // 10,
            "v2/job_7/memory.stat": "anon 1\nactive_file 100000000\ninactive_file 200000000",
            "v2/job_7/cpu.max": "250000 100000",
            "v2/job_7/step_0/memory.max": 8 * GB,
            "v2/job_7/step_0/cpu.max": "800000 100000",
            "v2/job_7/step_0/task_0/memory.max": "max",
            "v2/job_7/step_0/task_0/cpu.max": "max 100000",
            "v2/job_8/memory.max": 1,
        },
    ),
    "version 1, limits on the job": (
        "5:cpuset:/other\n4:memory:/job_7/task_0\n2:cpu,cpuacct:/job_7/task_0\n0::/",
        SPLIT,
        {
            "mem/job_7/memory.limit_in_bytes": GB,
            "mem/job_7/memory.usage_in_bytes": 9 * GB // 10,
            "mem/job_7/memory.stat": "inactive_file 0\ntotal_inactive_file 300000000",
            "mem/job_7/task_0/memory.limit_in_bytes": NO_LIMIT,
            "cpu/job_7/cpu.cfs_quota_us": 150_000,
            "cpu/job_7/cpu.cfs_period_us": 50_000,
            "cpu/job_7/task_0/cpu.cfs_quota_us": -1,
            "cpu/job_7/task_0/cpu.cfs_period_us": 100_000,
        },
    ),
    "a container that mounts its own part": (
        "0::/docker/abc/inner",
        [("/docker/abc", "v2", "cgroup2", "rw")],
        {
            "v2/inner/memory.max": "max",
            "v2/inner/memory.high": 4 * GB // 10,
            "v2/cpu.max": "300000 100000",
        },
    ),
}


@pytest.mark.parametrize("machine", MACHINES)
def test_the_tightest_group_counts(confine, machine):
    confine(*MACHINES[machine])
    assert (memory.available_bytes(), threads.thread_count()) == (0.4 * GB, 3)
    with pytest.raises(maxdet.TooLargeError, match=r"400\.0 MB is available"):
        memory.require_memory(0.5 * GB, "It", "ask for more")


def test_a_system_without_groups_has_no_limit(confine):
    assert (cgroups.memory_room(), threads.thread_count()) == (math.inf, 64)


@pytest.mark.parametrize(("quota", "before"), [("50000 100000", 2), ("200000 100000", 1)])
def test_a_quota_lowers_the_threads_of_blas_and_never_raises_them(confine, quota, before):
    confine("0::/", UNIFIED, {"v2/cpu.max": quota})
    with threads.blas_threads(before), threads.suitable_blas_threads(10_000):
        assert {library.num_threads for library in blas.libraries()} == {1}


def child(code):
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout


@pytest.mark.skipif(sys.platform != "linux", reason="Only Linux is asked for these limits")
def test_a_ulimit_gives_a_refusal():
    out = child("""
import resource, numpy, psutil, maxdet
from maxdet.runtime.memory import available_bytes, require_memory
for kind, measure in ((resource.RLIMIT_AS, "vms"), (resource.RLIMIT_DATA, "data")):
    before = resource.getrlimit(kind)
    resource.setrlimit(kind, (getattr(psutil.Process().memory_info(), measure) + 10**9, before[1]))
    assert len(numpy.empty(available_bytes(), "u1")) > 4e8
    try:
        require_memory(1e9, "It", "ask for more")
    except maxdet.TooLargeError:
        print("refused")
    resource.setrlimit(kind, before)
""")
    assert out.split() == ["refused"] * 2


@pytest.mark.slow
def test_a_fit_can_outlive_the_main_thread():
    out = child("""
import threading, numpy, maxdet
def late():
    threading.main_thread().join()
    with maxdet.use_threads(2):
        data = numpy.random.default_rng(0).standard_normal((100, 1500))
        result = maxdet.GraphicalLasso(0.35).fit(data).result_
    print(result.converged, len(result.edges()) > 0)
threading.Thread(target=late).start()
""")
    assert out == "True True\n"


def test_no_room_for_a_thread_is_a_refusal(monkeypatch):
    def refuse(_):
        raise RuntimeError("can't start new thread")

    monkeypatch.setattr("threading.Thread.start", refuse)
    monkeypatch.setattr(threads, "usable_cores", lambda: 37)  # so that the pool is a new one
    with maxdet.use_threads(37), pytest.raises(maxdet.TooLargeError, match="fewer threads"):
        list(threads.thread_map(abs, [1, 2]))
