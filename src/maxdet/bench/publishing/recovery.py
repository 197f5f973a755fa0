"""The blocks about how often the edges are right."""

import pandas as pd

from maxdet.bench.publishing.published import Published, shown
from maxdet.bench.reporting.formats import Table, number
from maxdet.bench.reporting.runs import false_share, of_the_paper

FALSE, FOUND = "Edges that are false", "True edges that are found"  # in `selection_networks`
_METHODS = {
    "mdmc": "the paper's method",
    "exact": "graphical lasso",
    "ee_gm": "EE-GM",
    "edge_tests": "edge tests at 5%",
}


def case_study(published: Published) -> str:
    """From the suite that has every estimator, or else from the case study itself."""
    pool = published.pool("rivals" if "rivals" in published.suites else "case_studies")
    runs = of_the_paper(pool.summary).query("problem == 'GL' and status == 'ok'")
    rows = [
        [run.instance, _METHODS[run.method], number(run.edges, ",.0f")]
        + [number(100 * share, ".1f") for share in (false_share(run), run.tpr, run.rel_error)]
        + [number(run.seconds)]
        for run in runs[runs["method"].isin(_METHODS)].itertuples()
    ]
    header = ["graph", "estimator", "edges", "false (%)", "found (%)", "error (%)", "time (s)"]
    return shown(Table("", "", "", header, rows), pool.suites)


def mean_shares(published: Published) -> pd.DataFrame:
    """Each rule's two shares, by sample size, as means over the kinds of network."""
    figures = published.pool("selection_study").figures("selection_networks")
    rows = [
        (figure["what"], figure["row"]["N"], figure["column"], figure["value"])
        for figure in figures
        if figure["what"] in (FALSE, FOUND)
    ]
    shares = pd.DataFrame(rows, columns=["what", "N", "rule", "share"]).astype({"share": float})
    return shares.groupby(["what", "N", "rule"], sort=False, as_index=False)["share"].mean()


def rules(published: Published) -> str:
    shares = mean_shares(published).set_index(["rule", "N", "what"])["share"]
    names, sizes = (list(shares.index.unique(level)) for level in ("rule", "N"))
    columns = [(size, what) for size in sizes for what in (FALSE, FOUND)]
    header = [f"N = {size}: {'false' if what == FALSE else 'found'} (%)" for size, what in columns]
    rows = [
        [name, *(number(shares.get((name, *column)), ".0f") for column in columns)]
        for name in names
    ]
    return shown(
        Table("", "", "", ["rule", *header], rows), published.pool("selection_study").suites
    )


def level(published: Published) -> str:
    pool = published.pool("edge_tests")
    figures = pd.DataFrame(pool.figures("edge_level"), columns=["what", "column", "value"])
    rows = []
    for size, own in figures.dropna().groupby("what", sort=False):
        rows.append([size])
        for column in ("false at 5%", "false at 10%"):
            shares = 100 * own.loc[own["column"] == column, "value"]
            rows[-1] += [number(shares.mean(), ".1f"), number(shares.max(), ".1f")]
    header = [f"at {fdr}%: {kind} (%)" for fdr in (5, 10) for kind in ("mean", "worst")]
    return shown(Table("", "", "", ["false edges among", *header], rows), pool.suites)
