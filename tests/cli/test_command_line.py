import io
import subprocess
import sys

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from oracles import ROOT, covariance, cycle, random_samples
from scipy import sparse
from scipy.io import mmread, mmwrite

import maxdet
from maxdet.bench.settings import load_settings

NAMES = ["=1+1", "<b>", "a_b%", "$x^$", "plain"]
TABLE = pd.DataFrame(random_samples(0, 100, 5, degree=4), columns=NAMES)


@pytest.fixture
def run(command):
    TABLE.to_csv("data.csv")
    return command


def test_edges_go_to_standard_output_and_the_rest_to_standard_error(run):
    status, out, err = run("fit data.csv --alpha 0.02 --threads 1 --out -")
    edges, expected = pd.read_csv(io.StringIO(out)), maxdet.graphical_lasso(TABLE, 0.02).edges()
    assert status == 0 and list(edges) == ["source", "target", "precision", "partial_correlation"]
    assert_allclose(edges.iloc[:, 2:], expected.iloc[:, 2:], atol=1e-6)
    assert set(edges["source"]) == set(expected["source"].replace("=1+1", "'=1+1"))
    assert "line 1 as the header" in err and "first column as row labels" in err
    assert f"5 variables, 100 samples, {len(edges)} edges, alpha 0.02. Certified optimal" in err
    assert run("fit data.csv --alpha 0.02 --out - --quiet")[2] == ""


def test_every_output_format(run, here):
    expected = maxdet.graphical_lasso(TABLE, 0.02)
    for name in ("x.mtx", "x.npz", "x.graphml --plot x.svg", "x.tsv --plot x.png"):
        assert run(f"fit data.csv --alpha 0.02 --out {name}")[0] == 0
    for matrix in (mmread("x.mtx"), maxdet.GraphicalLassoResult.load("x.npz").precision):
        assert_allclose(matrix.toarray(), expected.precision.toarray(), atol=1e-6)
    assert list(nx.read_graphml("x.graphml")) == NAMES
    assert len(pd.read_table("x.tsv")) == expected.n_edges
    assert (here / "x.png").read_bytes()[1:4] == b"PNG"


@pytest.mark.filterwarnings("ignore:The chosen alpha")
def test_ways_to_choose_alpha(run):
    alphas = {
        "--n-edges 3": maxdet.threshold(TABLE, n_edges=3).alpha,
        "--n-edges 3 --method mdmc --checkpoint tiles": maxdet.threshold(TABLE, n_edges=3).alpha,
        "--select cv": maxdet.select_alpha(TABLE, "cv").alpha,
        "--select ebic": maxdet.select_alpha(TABLE).alpha,
    }
    for choice, alpha in alphas.items():
        assert run(f"fit data.csv {choice} --out x.npz")[0] == 0
        assert maxdet.GraphicalLassoResult.load("x.npz").alpha == pytest.approx(alpha)


def test_a_covariance_as_table_or_matrix_market(run):
    pd.DataFrame(c := covariance(TABLE.to_numpy()), NAMES, NAMES).to_csv("c.csv")
    mmwrite("c.mtx", sparse.coo_array(c))
    for name in ("c.csv", "c.mtx"):
        assert run(f"fit {name} --covariance --alpha 0.02 --out x.mtx")[0] == 0
        assert abs(mmread("x.mtx") - maxdet.graphical_lasso(TABLE, 0.02).precision).max() < 1e-6
    assert "--covariance" in run("fit c.csv --alpha 0.02 --out x.mtx")[2]


def test_constant_columns_and_a_prior_by_name(run, here):
    TABLE.assign(flat=3.5)[["flat", *NAMES]].to_csv("flat.csv", index=False)
    (here / "prior.csv").write_text("source,target\n'=1+1,plain\nflat,<b>\n<b>,a_b%\n")
    status, _, err = run("fit flat.csv --alpha 0 --prior prior.csv --out -")
    assert status == 2 and "'flat'" in err and "--drop-constant" in err
    status, out, err = run("fit flat.csv --alpha 0 --prior prior.csv --drop-constant --out -")
    assert status == 0 and "Left out as constant: 'flat'" in err
    assert {tuple(row.split(",")[:2]) for row in out.split()[1:]} == {
        ("'=1+1", "plain"),
        ("<b>", "a_b%"),
    }


def test_complete_and_the_status_for_no_convergence(run):
    mmwrite("c.mtx", sparse.coo_array(cycle(12, 0.45)))
    assert run("complete c.mtx --out x.mtx")[0] == 0
    assert np.linalg.inv(mmread("x.mtx").toarray())[0, 1] == pytest.approx(0.45)
    status, out, err = run("complete c.mtx --max-iter 1 --out -")
    assert status == 3 and len(out.split()) == 13 and "Warning" in err
    assert run("fit data.csv --alpha 0.02 --max-iter 0 --out -")[0] == 3


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("fit missing.csv --alpha 0.1", "missing.csv: No such file"),
        ("fit . --alpha 0.1", "is a folder"),
        ("fit data.csv --alpha -1", "non-negative"),
        ("fit data.csv --alpha nan", "finite"),
        ("fit data.csv", "--alpha"),
        ("fit data.csv --n-edges 99", "only 10 pairs"),
        ("fit data.csv --alpha 0.1 --threads 0", "threads"),
        ("fit data.csv --alpha 0.1 --covariance", "square"),
        ("fit data.csv --alpha 0.1 --prior data.csv", "Line 1"),
        ("fit data.csv --alpha 0.1 --plot no/x.png", "folder"),
        ("fit data.csv --alpha 0.1 --plot x.doc", ".png"),
        ("fit data.csv --select cv --covariance", "needs samples"),
        ("fit data.csv --alpha 0 --transpose", "no optimum"),
        ("fit kept.csv --alpha 0.1", "overwritten"),
        ("complete data.csv", "Matrix Market"),
    ],
)
def test_bad_input_gets_one_line_and_loses_nothing(run, here, line, cause):
    (here / "kept.csv").write_text("precious")
    status, out, err = run(f"{line} --quiet --out kept.csv")
    assert (status, out, err.count("\n")) == (2, "", 1) and cause in err
    assert (here / "kept.csv").read_text() == "precious" and len(list(here.iterdir())) == 2


def test_a_failed_write_leaves_the_old_file(run, here, monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    (here / "kept.csv").write_text("precious")
    monkeypatch.setattr("os.fsync", full)
    assert run("fit data.csv --alpha 0.1 --out kept.csv")[0] == 2
    assert (here / "kept.csv").read_text() == "precious" and len(list(here.iterdir())) == 2


@pytest.mark.parametrize("line", ["--help", "fit --help", "reproduce --help", "--version"])
def test_help_imports_nothing_heavy(line):
    command = [sys.executable, "-X", "importtime", "-m", "maxdet", *line.split()]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "numpy" not in done.stderr and ("examples:" in done.stdout) == ("help" in line)


def test_flags_that_choose_what_is_fitted(run, here):
    coded = TABLE.assign(plain=TABLE["plain"].mask(TABLE.index < 3, -999))
    coded.assign(group="x", subject=TABLE.index // 2).to_csv("coded.csv", index=False)
    TABLE[3:].to_csv("complete.csv", index=False)
    line = "fit coded.csv --alpha 0.02 --out -"
    assert "--exclude group" in run(line)[2]
    status, _, err = run(f"{line} --exclude group --quiet")
    assert status == 0 and "Warning" in err and "-999 in 3 cells" in err
    status, out, err = run(f"{line} --exclude g* --na-values -999 --missing drop")
    assert (status, out) == run("fit complete.csv --alpha 0.02 --out -")[:2]
    assert "'group'" in err and "'subject'" in err and "Warning" not in err
    (here / "prior.csv").write_text("plain,<b>\n<b>,a_b%\n")
    out = run("fit data.csv --alpha 0 --columns <b> a_* --prior prior.csv --out -")[1]
    assert [row.split(",")[:2] for row in out.split()[1:]] == [["<b>", "a_b%"]]


def test_part_of_a_covariance(run):
    TABLE.cov(ddof=0).to_csv("c.csv")
    assert run("fit c.csv --covariance --exclude <b> --alpha 0.02 --out x.mtx")[0] == 0
    expected = maxdet.graphical_lasso(TABLE.drop(columns="<b>"), 0.02).precision
    assert abs(mmread("x.mtx") - expected).max() < 1e-6


def test_sparse_samples(run):
    counts = np.maximum(TABLE.to_numpy(), 0).round(1)
    mmwrite("counts.mtx", sparse.coo_array(counts))
    assert run("fit counts.mtx --alpha 0.005 --out x.mtx")[0] == 0
    assert abs(mmread("x.mtx") - maxdet.graphical_lasso(counts, 0.005).precision).max() < 1e-6


@pytest.mark.filterwarnings("ignore:The chosen alpha")
def test_cross_validation_with_a_rare_count(run):
    status, _, err = run(
        f"fit {ROOT}/tests/io/inputs/rare_count.csv --standardize --select cv --out -"
    )
    assert status == 0 and "5 variables, 24 samples" in err


def test_a_suite_in_capitals(here):
    (here / "SUITE.YAML").write_text("seeds: [7]\n")
    assert load_settings(ROOT, {"suite": "SUITE.YAML"})["seeds"] == [7]
