import os
import signal
from pathlib import Path

import matplotlib
import pytest
from hypothesis import HealthCheck, settings

matplotlib.use("Agg")
settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=int(os.environ.get("MAXDET_EXAMPLES", 30)),
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)  # before -m reads the marks
def pytest_collection_modifyitems(items):
    for item in items:
        if {"shared", "client"} & set(item.fixturenames):  # real data, and a Dask cluster
            item.add_marker(pytest.mark.slow)
    # The longest test first, so that the others run beside it.
    items.sort(key=lambda item: "test_package" not in item.nodeid)


@pytest.fixture(scope="session")
def shared():
    """A folder with the public data sets in data/, and SuiteSparse matrices in mirror/."""
    if not (folder := os.environ.get("MAXDET_TEST_DATA")):
        pytest.skip("MAXDET_TEST_DATA is not set")
    return Path(folder).resolve()


@pytest.fixture
def ctrl_c():
    """A shell starts its background jobs with Ctrl-C ignored."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.fixture
def here(tmp_path, monkeypatch):
    """An empty working directory, with no mirror and no downloads."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("MAXDET_MIRROR", raising=False)
    monkeypatch.setenv("MAXDET_OFFLINE", "1")
    return tmp_path
