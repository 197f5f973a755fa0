"""The documentation's code runs, its links lead somewhere, and its figures are the records'."""

import re
import shlex

import pytest
from oracles import ROOT, public_data

from maxdet.cli.main import main

PAGES = [ROOT / "README.md", ROOT / "config/README.md", *sorted(ROOT.glob("docs/*.md"))]


def run_code(page):
    namespace = {}
    for language, code in re.findall(r"```(python|sh)\n(.*?)```", page.read_text(), re.S):
        if language == "python":
            exec(code, namespace)
        for line in code.splitlines():
            if line.startswith("maxdet fit"):
                assert main(shlex.split(line, comments=True)[1:]) == 0
    return namespace


def test_the_readme(here):
    assert run_code(ROOT / "README.md")["result"].converged
    assert (here / "edges.csv").exists()


@pytest.mark.filterwarnings("ignore:The chosen alpha")
def test_the_tutorial(here, shared, monkeypatch):
    monkeypatch.setenv("MAXDET_MIRROR", str(shared / "mirror"))
    names = run_code(ROOT / "docs/tutorial.md")
    assert names["result"].n_edges == 797 and (here / "stocks.png").exists()
    assert list(names["returns"]) == list(public_data(shared, "stock_prices"))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []
