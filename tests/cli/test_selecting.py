"""--select, --bootstrap and --groups."""

import io

import networkx as nx
import pandas as pd
import pytest
from oracles import random_samples

import maxdet
from maxdet.cli.flags import with_flags

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning:test_selecting")
TABLE = pd.DataFrame(random_samples(0, 150, 8)).add_prefix("v")


@pytest.fixture
def fit(command):
    TABLE.to_csv("data.csv", index=False)
    return lambda line: command(f"fit data.csv --standardize {line}")


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        ("ebic --refit --gamma 0.25", {"refit": True, "gamma": 0.25}),
        ("ebic --alphas 0.3 0.11 0.001", {"alphas": [0.3, 0.11, 0.001]}),
        ("cv --folds 3 --correlation spearman", {"folds": 3, "correlation": "spearman"}),
        (
            "stars --n-subsamples 4 --threshold 0.3 --seed 5",
            {"n_subsamples": 4, "threshold": 0.3, "seed": 5},
        ),
    ],
)
def test_the_flags_reach_the_rule(fit, flags, options):
    assert fit(f"--select {flags} --out x.npz")[0] == 0
    expected = maxdet.select_alpha(TABLE, flags.split()[0], standardize=True, **options)
    assert maxdet.GraphicalLassoResult.load("x.npz").alpha == pytest.approx(expected.alpha)


def test_a_bootstrap_adds_columns_and_a_caution(fit, here):
    plots = "--select-plot a.png --bootstrap-plot b.svg"
    status, out, err = fit(f"--select ebic --alphas 0.1 --bootstrap 9 --seed 2 {plots} --out -")
    edges = pd.read_csv(io.StringIO(out))
    expected = maxdet.bootstrap_edges(TABLE, 0.1, 9, 2, standardize=True)
    expected = expected.query("partial_correlation != 0")
    pd.testing.assert_frame_equal(edges.drop(columns="precision"), expected, atol=1e-6)
    assert status == 0 and "not a test" in err and (here / "a.png").read_bytes()[1:4] == b"PNG"
    assert "not tests" in (here / "b.svg").read_text()
    assert fit("--alpha 0.1 --bootstrap 9 --seed 2 --out x.graphml")[0] == 0
    graph = nx.read_graphml("x.graphml")
    stored = [graph.edges[pair]["upper"] for pair in zip(edges.source, edges.target, strict=True)]
    assert stored == pytest.approx(list(edges["upper"]))


def test_a_file_of_groups_colours_the_plot(fit, here):
    (here / "groups.csv").write_text("item;trait\nv0;Calm\nv1;Calm\nv2;Open\nw;Absent\n")
    status, _, err = fit("--alpha 0.01 --out x.csv --plot x.svg --groups groups.csv")
    assert status == 0 and "no group to 5 of the 8 variables, such as 'v3'" in err
    picture = (here / "x.svg").read_text()
    assert all(key in picture for key in ("Calm (2)", "Open (1)", "others (5)"))
    assert "is an input" in fit("--alpha 0.1 --out groups.csv --plot x.svg --groups groups.csv")[2]


def test_advice_names_flags(fit):
    err = fit("--select ebic --gamma 100 --quiet --out x.csv")[2]
    assert "no edges" in err and "Try --refit. Instead of an alpha, --fdr 0.05 keeps" in err
    assert with_flags('gamma=0, or by="stars"') == "--gamma 0, or --select stars"
    assert with_flags("raise effort= or threshold=.") == "raise --effort or --threshold."


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--alpha 0.1 --alphas 0.2", "--alphas needs --select."),
        ("--select cv --refit", "--refit needs --select ebic."),
        ("--select stars --covariance", "needs samples"),
        ("--select stars --threshold 2", "below 1"),
        ("--select ebic --alphas -1", "Each alpha"),
        ("--select ebic --select-plot x.doc", ".png"),
        ("--select ebic --select-plot x.png --plot x.png", "of its own"),
        ("--alpha 0.1 --bootstrap 0", "at least 2"),
        ("--alpha 0.1 --bootstrap 5 --method mdmc", "exact only"),
        ("--alpha 0.1 --bootstrap 5 --out x.npz", ".graphml"),
        ("--alpha 0.1 --bootstrap-plot x.png", "needs --bootstrap"),
        ("--alpha 0.1 --groups data.csv", "--groups needs --plot."),
        ("--alpha 0.1 --groups absent.csv --plot x.png", "absent.csv"),
    ],
)
def test_bad_flags_get_one_line_and_write_nothing(fit, here, flags, cause):
    status, out, err = fit(f"--quiet --out x.csv {flags}")
    assert (status, out, err.count("\n")) == (2, "", 1) and cause in err
    assert len(list(here.iterdir())) == 1
