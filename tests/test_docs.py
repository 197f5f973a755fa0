"""The documentation's code runs, its links lead somewhere, and its figures are the records'."""

import gzip
import re
import shlex

import pandas as pd
import pytest
from oracles import ROOT, public_data

from maxdet.cli.main import main

PAGES = [ROOT / "README.md", ROOT / "config/README.md", *sorted(ROOT.glob("docs/*.md"))]


def run_code(page):
    namespace = {}
    for language, code in re.findall(r"```(python|sh)\n(.*?)```", page.read_text(), re.S):
        if language == "python":
            exec(code, namespace)
        for line in code.replace("\\\n", "").splitlines():
            if line.startswith("maxdet fit"):
                assert main(shlex.split(line, comments=True)[1:]) == 0
    return namespace


def test_the_readme(here):
    assert run_code(ROOT / "README.md")["result"].converged
    assert (here / "edges.csv").exists()


@pytest.mark.parametrize("page", ["correlations.md", "selection.md"])
def test_the_examples(here, page):
    names = run_code(ROOT / "docs" / page)
    result = names["chosen"].result if "chosen" in names else names["result"]
    assert result.converged and result.n_edges


def test_the_tutorial(here, shared, monkeypatch):
    (originals := here / "mirror/datasets").mkdir(parents=True)
    (originals / "stockdata.rda").symlink_to(shared / "mirror/datasets/stockdata.rda")
    (originals / "bfi.csv").write_bytes(gzip.decompress((shared / "data/bfi.csv.gz").read_bytes()))
    monkeypatch.setenv("MAXDET_MIRROR", str(originals.parent))
    with pytest.warns(UserWarning, match="carry 7 of the 20 strongest edges: row 611"):
        names = run_code(ROOT / "docs/tutorial.md")
    assert list(names["returns"]) == list(public_data(shared, "stock_prices"))
    assert names["result"].n_edges == 741 and round(names["chosen"].alpha, 2) == 0.39
    assert list(names["result"].edges().iloc[0, :2]) == ["DHI", "PHM"]
    edges = (here / "edges.csv").read_text().splitlines()[1:]
    assert len(edges) == 185 and edges[0].startswith("N1,N2,")
    assert (here / "stocks.png").exists() and (here / "questionnaire.png").exists()


def test_the_readmes_figures_are_the_reference_runs():
    def table(name):
        return pd.read_csv(ROOT / "results/reference" / name, dtype=str)

    def case(suite, graph):
        return table(f"{suite}/table1.csv").set_index(["file name", "type"]).loc[graph, "GL"]

    cryg, planar = case("paper", "cryg10000"), case("headline", "generated-delaunay-201062")
    mdmc = table("paper/speed_ups.csv").query("study == 'graphs' and method == 'mdmc'").iloc[0]
    million = table("million/table1.csv").iloc[0]
    data = table("release/speed_ups.csv").set_index("against").loc["glassofast"]
    large = table("large/data.csv").query("method == 'exact'")["sec"].astype(float)
    for figures in (
        f"| {cryg['exact sec']} s | QUIC, {cryg['QUIC sec']} s | {cryg['exact speed-up']} |",
        f"| {cryg['Newton-CG sec']} s | QUIC, {cryg['QUIC sec']} s | {cryg['speed-up']} |",
        f"| QUIC | {float(mdmc['geometric mean (95%)'].split()[0]):.0f} |",
        f"certified | {planar['exact sec']} s |",
        f"500 samples | {million['exact sec']} s |",
        f"certified | {large.min()} to {large.max()} s |",
        f"glassoFast | {data['geometric mean (95%)'].split()[0]} |",
    ):
        assert figures in (ROOT / "README.md").read_text()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []
