"""Timing a process of its own."""

import subprocess

import numpy as np
import pytest

from maxdet.bench.measurements import whole_process


def test_a_process_reports_its_own_peak_and_not_its_parents():
    ballast = np.ones(300_000_000, np.uint8)
    _, idle = whole_process("Idle", ["-c", "print('not a figure')"])
    _, busy = whole_process("Busy", ["-c", "b'x' * 100_000_000"])
    assert idle.value < 50 and 95 < busy.value < 150 < ballast.nbytes / 1e6


def test_a_process_gets_its_environment_and_its_failure_is_raised():
    script = ["-c", "import os, sys; sys.exit(int(os.environ['STATUS']))"]
    assert [figure.unit for figure in whole_process("Sound", script, 2, STATUS="0")] == ["s", "MB"]
    with pytest.raises(subprocess.CalledProcessError, match="status 3"):
        list(whole_process("Failing", script, STATUS="3"))
