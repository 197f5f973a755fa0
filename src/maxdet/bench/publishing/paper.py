"""The blocks about the paper: its claims, its Table 1, and how close its method comes."""

from collections import Counter

from maxdet.bench.publishing.published import Published, shown
from maxdet.bench.reporting import statistics
from maxdet.bench.reporting.formats import Table, number
from maxdet.bench.reporting.runs import cases
from maxdet.bench.reporting.verdicts import DIFFERS, NO, ROUNDING, UNSURE, YES, Claim, claims_table

_CASE_STUDIES = ("case_studies", "planar_prior")
_RIVALS = ("rivals", "dense_newton")
SUITES = (*_CASE_STUDIES, *_RIVALS)


def findings(published: Published) -> str:
    """The README's three sentences."""
    summary = published.pool("case_studies").summary
    graphs = summary[summary["study"] == "graphs"]
    ratios = statistics.speed_ups(graphs, "mdmc", "quic")["ratio"]
    residuals = graphs.loc[graphs["method"] == "mdmc", "residual"].dropna()
    if ratios.empty or residuals.empty:
        return ""
    mean = statistics.geometric_mean(ratios).value
    return (
        f"The paper's method is {number(mean)} times as fast as QUIC, its baseline, in geometric "
        f"mean over {len(ratios)} cases ({ratios.min():.1f} to {ratios.max():,.0f} times; ours is "
        "compiled and on two threads, and the paper's own times are from serial MATLAB).\n"
        "Contrary to the paper, it does not solve the graphical lasso: it misses the "
        f"optimality conditions in {(residuals > statistics.OPTIMAL_RESIDUAL).sum()} of the "
        f"{len(residuals)} cases that we checked.\n"
        "The first case study has no solution as printed, so we rescale it.\n"
    )


def tally(published: Published) -> str:
    judged = [claim for claim in _claims(published) if claim.verdict]
    count = Counter(claim.verdict for claim in judged)
    rows = [[word, str(count[word])] for word in (YES, DIFFERS, ROUNDING, UNSURE, NO)]
    table = Table("", "", "", ["verdict", f"of {len(judged)} claims"], rows)
    text = table.markdown_rows()
    if doubted := [claim for claim in judged if claim.caveat]:
        text += (
            f"\nFor {len(doubted)} of them, the paper's range of sizes alone would not give that "
            "verdict, as their rows say.\n"
        )
    return text if judged else ""


def verdicts(published: Published) -> str:
    table = claims_table(_claims(published))
    table = table.only(["claim", "paper", "ours", "verdict", "judged on"])
    return shown(table, published.pool(*SUITES).suites)


def rules(published: Published) -> str:
    rows = [[claim.subject, claim.rule] for claim in _claims(published)]
    return Table("", "", "", ["claim", "met if"], rows).markdown_rows()


def _claims(published: Published) -> list[Claim]:
    """Each is judged on the first suites that bear on it, so that no fit or ratio mixes runs."""
    pools = [published.pool(*_CASE_STUDIES), *map(published.pool, _RIVALS)]
    return [
        next((claim for claim in alike if claim.verdict), alike[0])
        for alike in zip(*(pool.claims for pool in pools), strict=True)
    ]


def paper_times(published: Published) -> str:
    pool = published.pool("case_studies")
    if "table1_paper" not in pool.tables:
        return ""
    beside = ("Newton-CG sec", "QUIC sec", "speed-up")
    columns = [name for column in beside for name in (column, f"{column}, paper")]
    return shown(
        pool.tables["table1_paper"].only(["file name", "type", "n", *columns]), pool.suites
    )


def dense_newton(published: Published) -> str:
    pool = published.pool("dense_newton")
    both = statistics.speed_ups(pool.summary, "mdmc", "dense_newton")
    rows = [
        [number(value) for value in (run.n, run.m_solved_peer, run.seconds_peer, run.seconds)]
        + [number(run.ratio)]
        for run in both.itertuples()
    ]
    header = ["n", "fill edges", "dense Newton (s)", "Newton-CG (s)", "ratio"]
    return shown(Table("", "", "", header, rows), pool.suites)


def closeness(published: Published) -> str:
    """On correlations, the estimate without edges is the identity, whose objective is n."""
    pool = published.pool("more_peers")
    rows = [
        [exact.instance, number(exact.alpha)]
        + [number(value, ".1f") for value in (exact.n, mdmc.objective, exact.objective)]
        + [number(mdmc.edges), number(exact.edges)]
        for _, methods in cases(pool.summary)
        if (exact := methods.get("exact")) and (mdmc := methods.get("mdmc"))
    ]
    header = ["data", "alpha", "objective with no edges", "of mdmc", "of exact"]
    return shown(Table("", "", "", [*header, "edges of mdmc", "edges of exact"], rows), pool.suites)
