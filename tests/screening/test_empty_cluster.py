"""A Dask cluster that has no worker when the work arrives."""

import threading

import numpy as np
import pytest
from oracles import random_samples

import maxdet
from maxdet.screening.passes import cluster

pytestmark = pytest.mark.slow
DATA = random_samples(0, 100, 60)


@pytest.fixture
def empty():
    distributed = pytest.importorskip("distributed")
    settings = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with (
        distributed.LocalCluster(n_workers=0, processes=False, protocol="tcp", **settings) as local,
        distributed.Client(local) as own,
    ):
        yield own


def assert_screens(client):
    found = maxdet.threshold(DATA, 0.2, client=client).matrix
    assert np.array_equal(found.toarray(), maxdet.threshold(DATA, 0.2).matrix.toarray())


def test_an_adaptive_cluster_is_made_to_grow(empty):
    empty.cluster.adapt(minimum=0, maximum=1, interval="100ms", wait_count=50)
    assert_screens(empty)


def test_workers_in_a_queue_are_waited_for_with_a_warning(empty, monkeypatch):
    told = []

    def warn(message):
        told.append(message)
        threading.Thread(target=empty.cluster.scale, args=(1,)).start()

    monkeypatch.setattr(cluster, "_PATIENCE", 0.1)
    monkeypatch.setattr(cluster, "warn", warn)
    assert_screens(empty)
    assert len(told) == 1 and "no worker yet" in told[0]
