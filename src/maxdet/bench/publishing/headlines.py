"""The README's figures."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

import pandas as pd

from maxdet.bench.publishing.published import Published
from maxdet.bench.reporting import peers, statistics
from maxdet.bench.reporting.claims import NO, ROUNDING, UNSURE, YES
from maxdet.bench.reporting.formats import Table, markdown_text, number
from maxdet.bench.reporting.runs import cases

LARGEST = ("planar_prior", "planar", "million")
_NAMES = {"quic": "QUIC", "quic_components": "QUIC per component", "glassofast": "glassoFast"}
_NAMES |= {"sklearn": "scikit-learn", "gglasso": "GGLasso", "glasso": "R's glasso"}
_PROBLEMS = {"GL": "Graphical lasso", "RGL": "Graphical lasso with a prior"}
_NO_TIME = {"memory": "ran out of memory", "error": "failed", "skipped": "was not run"}
Rows = Iterator[list[str]]


def findings(published: Published) -> str:
    if not (claims := published.pool("case_studies", "planar_prior").tables.get("claims")):
        return ""
    rows = claims.only(["claim", "paper", "ours", "judged on", "verdict"]).rows
    count = Counter(verdict for *_, verdict in rows)
    text = (
        f"We tested {len(rows)} claims. Reproduced: {count[YES]}. Agreeing to rounding: "
        f"{count[ROUNDING]}. Inconclusive: {count[UNSURE]}. Not reproduced: {count[NO]}."
    )
    for claim, paper, ours, basis, _ in rows:
        if "speed-up" in claim:
            text += f" Speed-up over QUIC on {basis}: {ours} (the paper: {paper})."
    return f"{markdown_text(text)}\n"


def speed_table(published: Published) -> str:
    rows = [*_against_quic(published), *_largest(published), *_small_data(published)]
    header = ["Problem", "maxdet", "Fastest peer that ran", "Ratio"]
    return Table("", "", "", header, [*rows, *_large_data(published)]).markdown_rows()


def largest_runs(published: Published) -> pd.DataFrame:
    summary = published.pool(*LARGEST).summary
    return summary[summary["n"] > 200_000]


def _problem(run: Any) -> str:
    how = "certified" if run.method == "exact" else "by the paper's method"
    graph = run.instance.split("-")[1] if run.source == "generated" else run.instance
    graph = {"delaunay": "a planar graph", "chain": "a chain"}.get(graph, graph)
    sizes = f"{run.n:,.0f} variables, {run.n_samples:,.0f} samples"
    return f"{_PROBLEMS[run.problem]}, {how}: {graph}, {sizes}"


def _against_quic(published: Published) -> Rows:
    summary = published.pool("case_studies").summary
    for _, methods in cases(summary.query("instance == 'cryg10000' and problem == 'GL'")):
        for run in (methods[name] for name in ("exact", "mdmc") if name in methods):
            if run.status == "ok":
                yield [_problem(run), *_beside_peers(run, methods)]


def _largest(published: Published) -> Rows:
    for run in largest_runs(published).query("study == 'graphs' and status == 'ok'").itertuples():
        if run.method == ("exact" if run.problem == "GL" else "mdmc"):
            yield [_problem(run), f"{number(run.seconds)} s", "too large for QUIC", ""]


def _small_data(published: Published) -> Rows:
    """If both suites hold runs of peers on these sets, that which favours maxdet less is shown."""
    found = []
    for summary in (published.pool(name).summary for name in ("data", "release")):
        if len(both := statistics.speed_ups(summary[summary["study"] == "data"], "exact", None)):
            found.append((statistics.geometric_mean(both["ratio"]).value, both))
    for mean, both in sorted(found, key=lambda pair: pair[0])[:1]:
        names = " or ".join(_NAMES.get(name, name) for name in both["method_peer"].unique())
        yield [
            f"{len(both)} real problems of {both['n'].min():,.0f} to {both['n'].max():,.0f} "
            "variables, at equal accuracy",
            _range(both["seconds"]),
            f"{names}, {_range(both['seconds_peer'])}",
            f"{mean:.1f} (geometric mean)",
        ]


def _large_data(published: Published) -> Rows:
    """For each set, the smallest alpha at which a peer has a time or met its limit."""
    name = "large_peers" if "large_peers" in published.suites else "large"
    summary = published.pool(name).summary
    for _, own in summary[summary["study"] == "data"].groupby("instance", sort=False):
        solved = [m for _, m in cases(own) if "exact" in m and m["exact"].status == "ok"]
        solved.sort(key=lambda methods: (not peers.fastest_peer(methods), methods["exact"].alpha))
        for methods in solved[:1]:
            run = methods["exact"]
            what = f"Real data, certified: {run.instance}, {run.n:,.0f} variables"
            yield [f"{what}, alpha {run.alpha:g}", *_beside_peers(run, methods)]


def _beside_peers(run: Any, methods: dict[str, Any]) -> list[str]:
    """A peer that was quicker but less accurate is named too, so that none is hidden."""
    fastest, notes = peers.fastest_peer(methods), list[str]()
    for peer in peers.peers_of(methods):
        name = _NAMES.get(peer.method, peer.method)
        if peer is fastest:
            bound = "more than " if peers.is_capped(peer) else ""
            notes.insert(0, f"{name}, {bound}{number(peers.least_seconds(peer))} s")
        elif peer.status in _NO_TIME:
            notes.append(f"{name} {_NO_TIME[peer.status]}")
        if peer.status == "not_converged" and (
            fastest is None or peer.seconds < peers.least_seconds(fastest)
        ):
            notes.append(
                f"{name} took {number(peer.seconds)} s to a residual of {peer.residual:.0e}"
            )
    is_timed = fastest is not None and fastest.status == "ok"
    ratio = number(fastest.seconds / run.seconds) if is_timed else peers.ratio(fastest, run)
    return [f"{number(run.seconds)} s", "; ".join(notes) or "none was run", ratio]


def _range(seconds: pd.Series) -> str:
    return f"{number(seconds.min())} to {number(seconds.max())} s"
