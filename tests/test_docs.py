"""The documentation's code runs, its links lead somewhere, and its figures are the records'."""

import gzip
import json
import re
import shlex

import pytest
from oracles import ROOT, public_data

from maxdet.bench.publishing.pages import filled_pages
from maxdet.cli.main import main

PAGES = [ROOT / "README.md", ROOT / "config/README.md", *sorted(ROOT.glob("docs/*.md"))]

# These have tests of their own, here or in bench/test_workflow.py.
TESTED_APART = ("README.md", "benchmark.md", "correlations.md", "selection.md", "tutorial.md")
WITH_EXAMPLES = [
    page for page in PAGES if page.name not in TESTED_APART and "```python" in page.read_text()
]


def run_code(page):
    namespace = {}
    for language, code in re.findall(r"```(python|sh)\n(.*?)```", page.read_text(), re.S):
        if language == "python":
            exec(code, namespace)
        for line in code.replace("\\\n", "").splitlines():
            if line.startswith(("maxdet fit", "maxdet contrast")):
                assert main(shlex.split(line, comments=True)[1:]) == 0
    return namespace


def test_the_readme(here):
    names = run_code(ROOT / "README.md")
    assert names["result"].converged and names["tests"].notes == []
    assert (here / "wine.png").exists() and names["tests"].n_edges == 12
    assert (here / "edges.csv").exists()


@pytest.mark.slow
@pytest.mark.parametrize("page", ["correlations.md", "selection.md"])
def test_the_examples(here, page):
    names = run_code(ROOT / "docs" / page)
    result = names["chosen"].result if "chosen" in names else names["result"]
    assert result.converged and result.n_edges


def test_the_tutorial(here, shared, monkeypatch):
    (originals := here / "mirror/datasets").mkdir(parents=True)
    for name in ("stockdata.rda", "ALL.rda"):
        (originals / name).symlink_to(shared / "mirror/datasets" / name)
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
    assert names["first"].notes[0].startswith("20 hidden factors account for 64% of the variance")
    assert names["tests"].notes == [] and round(names["tests"].result.n_edges, -2) == 800


@pytest.mark.slow
@pytest.mark.parametrize("page", WITH_EXAMPLES, ids=lambda page: page.name)
def test_a_pages_examples(here, page):
    assert {"maxdet", "GraphicalLasso"} & set(run_code(page))


@pytest.mark.slow
def test_the_pages_figures_are_those_of_the_published_records():
    """After a change to the records or to their tables, `./run tables` mends the pages."""
    pages = filled_pages(ROOT)
    assert set(pages) == {page for page in PAGES if "<!-- end -->\n" in page.read_text()}
    assert len(pages) >= 3
    for page, text in pages.items():
        assert page.read_text() == text
    # Once more straight from the records, in case the pages and their maker are wrong alike.
    files = ROOT.glob("results/reference/*/records/cryg10000-GL-quic-*")
    times = {f"QUIC, {json.loads(file.read_text())['seconds']:.0f} s" for file in files}
    assert any(time in pages[ROOT / "README.md"] for time in times)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.M)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / name if name else page
        assert target.exists() and (not anchor or anchor in anchors(target)), (name, anchor)
