"""Timing a process of its own."""

import subprocess

import numpy as np
import pandas as pd
import pytest

from maxdet.bench.measurements import cold_start, whole_process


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


def test_a_cold_start_gives_each_build_an_empty_cache_and_then_its_own(monkeypatch, tmp_path):
    log = tmp_path / "log"
    script = (
        "import os; mark = os.environ['NUMBA_CACHE_DIR'] + '/mark'; "
        f"print(os.environ['PYTHONPATH'], os.path.exists(mark), file=open({str(log)!r}, 'a')); "
        "open(mark, 'a'); open('bfi.csv')"
    )
    monkeypatch.setattr(cold_start, "COMMANDS", {"Marking": ["-c", script]})
    monkeypatch.setattr(cold_start, "questionnaire", lambda _: pd.DataFrame({"A1": [1]}))
    monkeypatch.setattr(cold_start, "checked_out", lambda _: tmp_path)
    figures = list(cold_start.measure({"released_commit": "9" * 40}, ["released"]))
    sources, were_cached = zip(
        *(line.split() for line in log.read_text().splitlines()), strict=True
    )
    assert were_cached == ("False", "True") * 2 and sources[0] != sources[2] == str(tmp_path)
    assert figures[-1].value == figures[2].value / figures[0].value
