"""What a kernel's cache is keyed on, how processes share the work, and what the user sees."""

import io
import os
import subprocess
import sys
import threading
import time
from contextlib import redirect_stderr
from types import ModuleType
from typing import NamedTuple

import numba
import numpy as np
import pytest

from maxdet.runtime.compiler import claims, helpers, linking, listing, notice
from maxdet.runtime.compiler.fingerprint import digest_of
from maxdet.runtime.jit import kernel
from maxdet.runtime.threads import use_threads

SOURCE = """
import functools
from typing import NamedTuple
import numpy as np
from maxdet.runtime.jit import intrinsic, kernel, lean_kernel

STEP = 1
TABLE = np.arange(2000.0)
UNUSED = 1

class Pair(NamedTuple):
    first: float
    second: float

class Emitter:
    def constant(self):
        return 5

@functools.cache
def remembered():
    return 6

def primitive(width):
    def typed(typing):
        return lambda *_: (width, Emitter().constant(), remembered())
    return intrinsic(typed)

wide = primitive(8)

def driver():
    return "python"

@kernel
def callee(x, offset=3):
    return Pair(x + STEP, np.sin(TABLE[offset]) * 0.0)

@kernel
def caller(x):
    return callee(x)[0] + wide() + other.SCALE
"""


def digest(source, scale=1.0):
    module, other = ModuleType("maxdet.made_up"), ModuleType("maxdet.other")
    module.other, other.SCALE = other, scale
    exec(compile(source, __file__, "exec"), vars(module))
    return digest_of(module.caller)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("STEP = 1", "STEP = 1.0"),
        ("np.arange(2000.0)", "np.arange(2000.0); TABLE[1000] = 0"),
        ("x + STEP", "x - STEP"),
        ("* 0.0", "* -0.0"),
        ("np.sin", "np.cos"),
        ("offset=3", "offset=4"),
        ("@kernel\ndef callee", "@lean_kernel\ndef callee"),
        ("first: float\n    second", "second: float\n    first"),
        ("primitive(8)", "primitive(4)"),
        ("return 5", "return 7"),
        ("return 6", "return 7"),
    ],
)
def test_whatever_a_kernel_reaches_changes_its_key(old, new):
    assert SOURCE.count(old) == 1
    assert digest(SOURCE.replace(old, new)) != digest(SOURCE)


def test_a_constant_of_another_module_changes_the_key_and_other_edits_do_not():
    edited = "\n\n# Moved.\n" + SOURCE.replace("UNUSED = 1", "UNUSED = 2").replace("python", "C")
    assert digest(edited) == digest(SOURCE) != digest(SOURCE, scale=2.0)


class Bounds(NamedTuple):
    low: float
    high: np.ndarray


def test_the_order_of_an_arguments_fields_is_in_the_key():
    def kind(*fields):
        made = NamedTuple("Bounds", [(field, float) for field in fields])
        made.__module__ = "maxdet.made_up"
        return numba.typeof(made(0.0, 1.0))

    assert digest_of(kind("a", "b")) == digest_of(kind("a", "b")) != digest_of(kind("b", "a"))


def test_a_list_gives_back_the_types():
    fixed = np.zeros((2, 3), np.uint32, order="F")
    fixed.flags.writeable = False
    kind = numba.typeof((Bounds(1.0, fixed), (1, 2), True, np.zeros(4, bool)[::2]))
    assert listing._read(listing._written(kind)) == kind
    assert list(listing.compile_listed('["maxdet.runtime.dense:gone"]\nrubbish')) == [True, True]


def test_the_pinned_numba_gets_the_quick_way():
    assert linking.IS_CHECKED


@pytest.fixture
def uncached(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))


def test_errors_reach_python_and_users_functions_can_share_the_pieces(uncached):
    @kernel
    def shifted(x, by):
        if x < 0:
            raise ValueError("negative", x)
        return x + by

    @kernel
    def twice(x):
        return shifted(x, 1) + shifted(x, 2)

    users = numba.njit(lambda x: shifted(x, 10))
    assert (twice(1), users(1)) == (5, 11)
    assert len(shifted.callee.signatures) == 1 and not shifted.signatures
    for function in (twice, users):
        with pytest.raises(ValueError, match="'negative', -4"):
            function(-4)


class Terminal(io.StringIO):
    def isatty(self):
        return True


class Notebook(io.StringIO):
    __module__ = "ipykernel.iostream"


PUBLIC = """
def fit(work, **options):
    work()

class Estimator:
    def fit(self, work):
        fit(work)
"""


@pytest.mark.parametrize(
    ("stream", "wish", "is_shown"),
    [
        (Terminal, None, True),
        (Notebook, None, True),
        (io.StringIO, None, False),
        (Terminal, False, False),
        (io.StringIO, True, True),
    ],
)
def test_compiling_is_shown_as_the_user_wishes(stream, wish, is_shown):
    def work():
        with notice.compiling("_sweep"):
            pass

    exec(PUBLIC, library := {"__name__": "maxdet.made_up"})
    estimator = library["Estimator"]()
    estimator.verbose = wish
    for call in (lambda: library["fit"](work, progress=wish), lambda: estimator.fit(work)):
        with redirect_stderr(stream()) as shown:
            call()
        assert ("Compiling for this machine" in shown.getvalue()) == is_shown


def test_only_real_compiling_is_shown(uncached):
    def halved(x):
        return x / 2

    lengths = []
    for _ in range(2):  # the second is loaded from the cache
        with redirect_stderr(Terminal()) as shown:
            assert kernel(halved)(3) == 1.5
        lengths.append(len(shown.getvalue()))
    assert lengths[0] > 0 == lengths[1]
    with redirect_stderr(Terminal()) as shown, notice.silenced():
        assert kernel(halved)(3.0) == 1.5
    assert not shown.getvalue()


@pytest.fixture
def claimed(tmp_path):
    """An entry that another process is making, and that process."""
    entry = tmp_path / "entry.nbc"
    with claims.claim(entry):
        (marker,) = tmp_path.iterdir()
    assert not marker.exists()
    with subprocess.Popen([sys.executable, "-IS", "-c", "input()"], stdin=subprocess.PIPE) as other:
        marker.write_text(str(other.pid))
        yield entry, other
        other.kill()


@pytest.mark.parametrize("ending", ["writes", "dies"])
def test_a_claim_is_waited_for_until_its_owner_writes_or_dies(claimed, ending):
    entry, other = claimed
    steps = iter([True, True])
    began = time.monotonic()
    threading.Timer(0.2, entry.touch if ending == "writes" else other.kill).start()
    with claims.while_waiting(steps), claims.claim(entry):
        assert 0.2 <= time.monotonic() - began < 20
    assert not list(steps)


def test_a_job_that_would_wait_goes_last_and_so_does_one_that_is_done(claimed):
    entry, _ = claimed

    def waits():
        with claims.claim(entry):
            pass

    def done():
        pass

    assert list(helpers.in_turn([waits, done, entry.touch], {done})) == [entry.touch, waits, done]


def test_helpers_keep_to_the_threads_and_need_a_real_python(monkeypatch):
    monkeypatch.setattr(helpers, "usable_cores", lambda: 4)
    monkeypatch.setattr(helpers, "available_bytes", lambda: 1e10)
    for threads, expected in ((1, 0), (3, 2), (9, 3)):
        with use_threads(threads):
            assert helpers.helper_count() == expected
    monkeypatch.setattr(sys, "executable", "/usr/bin/uwsgi")
    with use_threads(4):
        assert helpers.helper_count() == 0


JOBS = """
import sys, time
from maxdet.runtime.jit import kernel

@kernel
def tripled(x):
    return 3 * x

def triple():
    assert tripled(2) == 6

def hang():
    time.sleep(999)
"""
UNGUARDED = """
import threading, psutil, jobs
from maxdet.runtime.compiler.helpers import helper
print("begun")
done = threading.Event()
with helper([jobs.triple, jobs.hang], lambda job: done.set()):
    assert done.wait(120)
jobs.triple()
print(len(jobs.tripled.stats.cache_hits), psutil.Process().children())
"""


@pytest.mark.slow
def test_a_helper_compiles_for_a_script_without_a_guard_and_ends_with_its_block(tmp_path):
    (tmp_path / "jobs.py").write_text(JOBS)
    (tmp_path / "script.py").write_text(UNGUARDED)
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    printed = subprocess.check_output([sys.executable, tmp_path / "script.py"], env=environment)
    assert printed.decode().split() == ["begun", "1", "[]"]
