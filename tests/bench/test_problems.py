import hashlib
import io
import re
import tarfile
import threading
import time
from collections import Counter
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import networkx as nx
import numpy as np
import pytest
from numpy.testing import assert_allclose
from oracles import ROOT, public_data

import maxdet
from maxdet.bench.equivalence import check_theorem
from maxdet.bench.problems.catalogue import Original
from maxdet.bench.problems.checksums import PATTERN_CHECKSUMS
from maxdet.bench.problems.data import _checked, public_table
from maxdet.bench.problems.download import Unavailable
from maxdet.bench.problems.generators import GENERATORS
from maxdet.bench.problems.graphs import graph_of
from maxdet.bench.problems.instances import membrane_precision, true_precision
from maxdet.bench.problems.patterns import checksum
from maxdet.bench.problems.sampling import draw


def generated(generator, n, seed=0):
    return graph_of({"kind": "generated", "generator": generator, "n": n, "seed": seed}, {})


def fetch(name, settings):
    group, name = name.split("/")
    return graph_of({"kind": "suitesparse", "group": group, "name": name}, settings)


@pytest.fixture
def offline(shared, tmp_path):
    return {"cache": tmp_path, "mirror": str(shared / "mirror"), "offline": True}


@pytest.mark.parametrize(
    ("name", "m"),
    [
        ("VDOL/freeFlyingRobot_7", 20_196),
        ("Bai/cryg10000", 170_113),
        ("Averous/epb1", 264_832),
        ("Grund/bayer01", 671_293),
    ],
)
def test_the_papers_m(offline, name, m):
    assert maxdet.chordal_embedding(fetch(name, offline)).n_fill == m


def test_every_field_and_symmetry_of_the_collection(offline):
    sizes = {"HB/young1c": 841, "HB/plskz362": 362, "Newman/karate": 34, "Pajek/Ragusa16": 24}
    assert {name: fetch(name, offline).shape[0] for name in sizes} == sizes
    with pytest.raises(maxdet.InputError, match=r"well1033\.mtx is 1,033 x 320"):
        fetch("HB/well1033", offline)


@pytest.mark.parametrize(
    ("name", "csv"), [("stock_returns", "stock_prices"), ("colon",) * 2, ("riboflavin",) * 2]
)
def test_the_r_files_hold_the_public_data(shared, offline, name, csv):
    assert_allclose(public_table(name, offline), public_data(shared, csv), rtol=1e-5)


@pytest.mark.parametrize("generator", GENERATORS)
def test_generators(generator):
    graph = nx.from_scipy_sparse_array(generated(generator, 100))
    edges = {"chain": 99, "grid": 180, "membrane": 180, "random": 190, "scale_free": 190}.get(
        generator, 285
    )
    assert len(graph) == 100 and abs(graph.number_of_edges() - edges) <= (10 if edges > 180 else 0)
    assert nx.is_planar(graph) == (generator not in ("random", "scale_free"))
    assert (generated(generator, 100) != generated(generator, 100)).nnz == 0


def test_samples_have_the_true_covariance():
    graph = generated("delaunay", 40)
    truth = true_precision(graph, 0.3, np.random.default_rng(0))
    x = truth.toarray()
    assert_allclose(2 * x.diagonal(), 1 + np.abs(x).sum(axis=1))
    assert (truth.nnz - 40) / graph.nnz == pytest.approx(0.7, abs=0.1)
    samples = np.vstack(list(draw(truth, 300_000, 0)))
    assert_allclose(samples.T @ samples / len(samples), np.linalg.inv(x), atol=0.01)


def test_the_theorem_holds_until_its_margin_fails():
    c = np.eye(3) + 0.5 * (np.eye(3, k=1) + np.eye(3, k=-1))  # the complement is (0.5 - alpha)²
    holding, failing = check_theorem(c, 0.14), check_theorem(c, 0.13)
    assert holding["conditions_hold"] and holding["differing"] == 0
    assert failing["signs"] and not failing["margin"] and failing["differing"] == 1


@pytest.fixture
def site(shared, tmp_path):
    """The mirror on loopback, as settings; and the faults with which it answers first."""
    faults, requests = [], Counter()

    class Handler(SimpleHTTPRequestHandler):
        def do_GET(self):
            requests[self.path] += 1
            fault = faults.pop(0) if faults and self.path.endswith(".gz") else None
            if self.path.endswith(".csv"):
                fault = settings.get("index_fault")
            if fault == "hang":
                time.sleep(1)
            elif isinstance(fault, bytes):
                self.send_response(200)
                self.end_headers()
                self.wfile.write(fault)
            elif fault in ("cut", "junk"):
                self.send_response(200)
                self.send_header("Content-Length", "4" if fault == "junk" else "9999")
                self.end_headers()
                self.wfile.write(b"junk")
            else:
                self.send_error(fault) if fault else super().do_GET()

    server = ThreadingHTTPServer(("127.0.0.1", 0), partial(Handler, directory=shared / "mirror"))
    threading.Thread(target=server.serve_forever, daemon=True).start()
    settings = {"cache": tmp_path, "mirror": None, "offline": False}
    settings |= {"site": f"http://127.0.0.1:{server.server_port}"}
    settings |= {"download": {"timeout": 30, "retries": 3}}
    yield settings, faults, requests
    server.shutdown()
    server.server_close()


def test_look_up_download_and_cache(site):
    settings, _, requests = site
    assert fetch("Newman/karate", settings).nnz == fetch("Newman/karate", settings).nnz == 156
    assert requests["/MM/Newman/karate.tar.gz"] == 1
    with pytest.raises(Unavailable, match="no matrix Newman/karat"):
        fetch("Newman/karat", settings)


def test_a_mirror_is_retried_and_needs_no_index(site):
    settings, faults, requests = site
    faults += [503, "cut", "hang"]
    settings |= {"mirror": settings["site"], "download": {"timeout": 0.5, "retries": 4}}
    assert fetch("Newman/karate", settings).nnz == 156
    assert list(requests) == ["/MM/Newman/karate.tar.gz"] and not faults


@pytest.mark.parametrize("fault", [404, "junk"])
def test_a_bad_download_is_not_kept(site, tmp_path, fault):
    settings, faults, _ = site
    faults.append(fault)
    with pytest.raises(Unavailable):
        fetch("Newman/karate", settings)
    assert not [path for path in (tmp_path / "downloads").rglob("*") if path.is_file()]


def test_offline_asks_nobody(site):
    settings, _, requests = site
    with pytest.raises(Unavailable, match="downloads are off"):
        fetch("Newman/karate", settings | {"offline": True, "mirror": settings["site"]})
    assert not requests


@pytest.mark.parametrize("fault", [500, "cut", b"<html>\nDown\nfor\nmaintenance"])
def test_a_graph_arrives_without_the_index(site, fault):
    settings, _, requests = site
    settings["index_fault"] = fault
    assert fetch("Newman/karate", settings).nnz == 156 and requests["/files/ssstats.csv"]


def test_the_look_up_starts_in_the_users_home_and_leaves_nothing_there(site, tmp_path, monkeypatch):
    settings, _, requests = site
    (home := tmp_path / "home").mkdir()
    # Python reads this at start-up, just after it has found the packages under the home folder.
    (tmp_path / "sitecustomize.py").write_text("import os; open(os.environ['HOME'] + '/seen', 'x')")
    monkeypatch.setenv("HOME", str(home))
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    fetch("Newman/karate", settings)
    assert [item.name for item in home.iterdir()] == ["seen"] and requests["/files/ssstats.csv"]


def test_each_graph_of_a_suite_that_the_mirror_has_is_checksummed(offline, shared):
    suites = " ".join(filename.read_text() for filename in ROOT.glob("config/suites/*.yaml"))
    named = set(re.findall(r"[\w-]+/[\w-]+", suites))
    held = [name for name in named if (shared / f"mirror/MM/{name}.tar.gz").exists()]
    assert {name: checksum(fetch(name, offline)) for name in held} == PATTERN_CHECKSUMS


def test_another_pattern_is_refused_and_not_kept(site, tmp_path):
    settings, faults, _ = site
    text = b"%%MatrixMarket matrix coordinate pattern symmetric\n1138 1138 1\n2 1\n"
    with tarfile.open(fileobj=(packed := io.BytesIO()), mode="w:gz") as archive:
        (member := tarfile.TarInfo("1138_bus/1138_bus.mtx")).size = len(text)
        archive.addfile(member, io.BytesIO(text))
    faults += [packed.getvalue()] * 2
    with pytest.raises(Unavailable, match="HB/1138_bus does not have the pattern"):
        fetch("HB/1138_bus", settings)
    assert not list(tmp_path.glob("downloads/**/*.gz"))
    # A mirror with the wrong graph gives way to the collection.
    assert fetch("HB/1138_bus", settings | {"mirror": settings["site"]}).nnz == 2916


def test_a_data_set_is_found_in_its_packages_archive_and_checked(tmp_path):
    (member := tmp_path / "ALL.rda").write_bytes(b"expression")
    known = Original("ALL.rda", hashlib.sha256(b"expression").hexdigest(), "")
    with tarfile.open(archive := tmp_path / "download.rda", "w:gz") as packed:
        packed.add(member, "ALL/data/ALL.rda")
    assert _checked(known, archive) == _checked(known, member) == b"expression"
    with pytest.raises(maxdet.InputError, match="checksum"):
        _checked(known._replace(sha256="0"), archive)


def test_the_membrane_is_close_to_singular_with_variances_near_one():
    source = {"kind": "generated", "generator": "membrane", "n": 1600, "seed": 0}
    precision = membrane_precision(graph_of(source, {})).toarray()
    assert 750 < np.linalg.cond(precision) < 850
    assert np.linalg.inv(precision)[820, 820:822] == pytest.approx([1, 0.61], abs=0.03)
