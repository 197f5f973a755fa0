"""The limits of Linux's control groups, by which containers, systemd and SLURM confine a process.

A limit on a group binds every group below it. SLURM sets its limits on the job and runs the process
further down, where psutil and joblib, which read the machine or the top group, see nothing.
"""

import math
import os
from functools import cache
from pathlib import Path, PurePosixPath

_PROCESS = Path("/proc/self")
_UNLIMITED = 2**62  # version 1 writes "no limit" as nearly 2⁶³


def memory_room() -> float:
    """The bytes left under the tightest limit. Infinite if there is none."""
    return min(map(_memory_room, _groups(_PROCESS, "memory", os.getpid())), default=math.inf)


def cpu_quota() -> float:
    """The cores' worth of time that the tightest quota allows. Infinite if there is none."""
    return _least_quota(_PROCESS, os.getpid())


def _memory_room(group: Path) -> float:
    # Past memory.high a process is not killed, but slowed almost to a stop.
    limits = ("memory.max", "memory.high", "memory.limit_in_bytes")
    limit = min(_number(_read(group / name)) for name in limits)
    if limit >= _UNLIMITED:
        return math.inf
    used = int(_read(group / "memory.current") or _read(group / "memory.usage_in_bytes") or 0)
    words = _read(group / "memory.stat").split()
    counts = dict(zip(words[::2], words[1::2], strict=False))
    # Cached files count as use, but give way. In version 1, "total_" includes the groups below.
    cached = sum(
        int(counts.get(f"total_{name}", counts.get(name, 0)))
        for name in ("active_file", "inactive_file")
    )
    return limit - max(used - cached, 0)


@cache
def _least_quota(process: Path, pid: int) -> float:
    least = math.inf
    for group in _groups(process, "cpu", pid):
        version_1 = (_read(group / f"cpu.cfs_{name}_us") for name in ("quota", "period"))
        quota, period = _read(group / "cpu.max").split() or version_1
        if quota.isdecimal():
            least = min(least, int(quota) / int(period))
    return least


@cache
def _groups(process: Path, controller: str, pid: int) -> list[Path]:
    """The folders of this process's group and of those above it, in either version.

    Keyed by `pid`, since a forked worker may be moved to a group of its own.
    """
    own = {}
    for line in _read(process / "cgroup").splitlines():
        _, controllers, group = line.split(":", 2)
        if controller in controllers.split(",") or not controllers:
            own["cgroup" if controllers else "cgroup2"] = PurePosixPath(group)
    folders = []
    for line in _read(process / "mountinfo").splitlines():
        words = line.split(" ")
        (root, mounted), kind, options = words[3:5], words[-3], words[-1].split(",")
        if kind in own and (kind == "cgroup2" or controller in options):
            # A container mounts only its own part of the tree.
            below = own[kind].relative_to(root).parts if own[kind].is_relative_to(root) else ()
            folders += [Path(mounted, *below[:depth]) for depth in range(len(below) + 1)]
    return folders


def _number(text: str) -> float:
    return int(text) if text.isdecimal() else math.inf


def _read(filename: Path) -> str:
    try:
        return os.fsdecode(filename.read_bytes()).strip()
    except OSError:  # another version, a controller that is off, or not Linux
        return ""
