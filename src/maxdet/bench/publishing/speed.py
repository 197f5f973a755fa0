"""The blocks about speed: `exact` beside the fastest peer, and alone where no peer reaches."""

from typing import Any, NamedTuple

import pandas as pd

from maxdet.bench.publishing.published import Published, shown
from maxdet.bench.reporting import peers, statistics
from maxdet.bench.reporting.formats import Table, markdown_text, number
from maxdet.bench.reporting.runs import cases
from maxdet.solvers.settings import Settings

_REAL_DATA = ("data", "large_peers")
_WITH_PEERS = ("rivals", *_REAL_DATA)
_LARGEST = ("planar_prior", "planar", "million")
_ALONE = ("large", "membrane", *_LARGEST)
SUITES = (*_WITH_PEERS, *_ALONE, "more_peers")
_NAMES = {
    "quic": "QUIC",
    "quic_components": "QUIC per component",
    "glassofast": "glassoFast",
    "sklearn": "scikit-learn",
    "gglasso": "GGLasso",
    "glasso": "R's glasso",
}
_GENERATED = {"delaunay": "a planar graph", "chain": "a chain", "membrane": "a membrane"}
_NO_TIME = {"memory": "it does not fit", "timeout": "it ran out of time"}
_README_GRAPH = "instance == 'cryg10000' and problem == 'GL'"


class Contest(NamedTuple):
    """One case of one suite. `short` are the peers that stopped short of the common accuracy."""

    exact: Any
    fastest: Any
    short: list[Any]

    @property
    def is_timed(self) -> bool:
        return bool(self.fastest.status == "ok")

    @property
    def ratio(self) -> float:
        return float(self.fastest.seconds / self.exact.seconds)


def contests(published: Published, suites: tuple[str, ...] = _WITH_PEERS) -> list[Contest]:
    """The cases on which a peer has a time, or met its limit."""
    return [one for name in suites for one in _contests(published.pool(name).summary)]


def _contests(summary: pd.DataFrame) -> list[Contest]:
    found = []
    for _, methods in cases(summary):
        exact, fastest = methods.get("exact"), peers.fastest_peer(methods)
        if exact and exact.status == "ok" and fastest:
            short = [run for run in peers.peers_of(methods) if run.status == "not_converged"]
            found.append(Contest(exact, fastest, short))
    return found


def label(run: Any) -> str:
    if run.study == "data":
        return f"{run.instance}, alpha {run.alpha:g}"
    if run.study == "banded":
        return "a banded completion"
    name = run.instance
    if run.source == "generated":
        generator = name.split("-")[1]
        name = _GENERATED.get(generator, generator)
    return f"{name}, with a prior" if run.problem == "RGL" else str(name)


def headline(published: Published) -> str:
    """The README's table."""
    graph = _contests(published.pool("rivals").summary.query(_README_GRAPH))
    rows = [_headline_row(contest) for contest in graph]
    if small := [contest for contest in contests(published, ("data",)) if contest.is_timed]:
        rows.append(_headline_range(small))
    rows += map(_headline_row, contests(published, ("large_peers",)))
    for contest in _contests(published.pool("case_studies").summary.query(_README_GRAPH)):
        problem, ours, peer, ratio = _headline_row(contest)
        rows.append([problem, ours, f"{peer} (the paper's baseline, not the fastest peer)", ratio])
    largest = published.pool(*_LARGEST).summary.query("method == 'exact' and status == 'ok'")
    rows += [
        [_sized(run), _ours([run]), "too large for any peer", ""] for run in largest.itertuples()
    ]
    return Table("", "", "", ["Problem", "maxdet", "Fastest peer", "Ratio"], rows).markdown_rows()


def _headline_row(contest: Contest) -> list[str]:
    peer = "; ".join([_peer(contest.fastest), *(_short([run]) for run in contest.short)])
    return [_sized(contest.exact), _ours([contest.exact]), peer, _ratio(contest)]


def _headline_range(timed: list[Contest]) -> list[str]:
    ours, fastest = [one.exact for one in timed], [one.fastest for one in timed]
    names = " or ".join(dict.fromkeys(_name(run) for run in fastest))
    short = [run for one in timed for run in one.short]
    notes = [
        _short([run for run in short if run.method == method])
        for method in dict.fromkeys(run.method for run in short)
    ]
    ratios = [one.ratio for one in timed]
    return [
        f"{len(timed)} real problems of {_range([run.n for run in ours], ',.0f')} variables",
        _ours(ours),
        "; ".join([f"{names}, {_range([run.seconds for run in fastest])} s", *notes]),
        f"{statistics.geometric_mean(ratios).value:.1f} in geometric mean, {_range(ratios, '.1f')}",
    ]


def summary(published: Published) -> str:
    sentences = []
    real = [contest for contest in contests(published, _REAL_DATA) if contest.is_timed]
    graphs = [contest for contest in contests(published, ("rivals",)) if contest.is_timed]
    for what, timed in (("real cases", real), ("cases of the paper's case study 2", graphs)):
        if timed:
            sentences.append(
                f"On the {len(timed)} {what} that a peer finishes, the fastest peer on each takes "
                f"{_mean_and_least([one.ratio for one in timed])}"
            )
        if any(one.short for one in timed):
            ratios = [
                min(run.seconds for run in [one.fastest, *one.short]) / one.exact.seconds
                for one in timed
            ]
            sentences.append(
                "If peers that stop short of the common accuracy count too, the fastest takes "
                f"{_mean_and_least(ratios)}"
            )
    return "".join(f"{markdown_text(sentence)}\n" for sentence in sentences)


def _mean_and_least(ratios: list[float]) -> str:
    mean = statistics.geometric_mean(ratios).value
    return f"{mean:.1f} times maxdet's time in geometric mean, and {min(ratios):.1f} at least."


def against_the_fastest(published: Published) -> str:
    rows = []
    for one in contests(published):
        case = [label(one.exact), number(one.exact.n, ",.0f")]
        short = "; ".join(_short([run]) for run in one.short)
        rows.append([*case, _ours([one.exact]), _peer(one.fastest), _ratio(one), short])
    header = ["case", "variables", "maxdet", "fastest peer", "ratio", "short of that accuracy"]
    return shown(Table("", "", "", header, rows), published.pool(*_WITH_PEERS).suites)


def against_the_others(published: Published) -> str:
    pool = published.pool("more_peers")
    rows = [
        [label(exact), _ours([exact]), _peer(run), _ratio(Contest(exact, run, []))]
        for _, methods in cases(pool.summary)
        if (exact := methods.get("exact")) and exact.status == "ok"
        for run in peers.peers_of(methods)
        if run.status == "ok" or peers.is_capped(run)
    ]
    return shown(Table("", "", "", ["case", "maxdet", "peer", "ratio"], rows), pool.suites)


def alone(published: Published) -> str:
    pool = published.pool(*_ALONE)
    rows = []
    for run in pool.summary.itertuples():
        time = _ours([run]) if run.status == "ok" else _NO_TIME.get(run.status, run.status)
        costs = [time, number(run.threshold_seconds), number(run.peak_mb / 1000, ".1f")]
        rows.append([label(run), number(run.n, ",.0f"), run.method, *costs])
    header = ["case", "variables", "method", "time", "of which screening (s)", "peak memory (GB)"]
    return shown(Table("", "", "", header, rows), pool.suites)


def _sized(run: Any) -> str:
    text = f"{label(run)}: {run.n:,.0f} variables, {run.n_samples:,.0f} samples"
    return f"{text} (one of the paper's graphs)" if run.source == "suitesparse" else text


def _ours(runs: list[Any]) -> str:
    """With any tolerance that is not the default."""
    others = sorted({f"{run.tol:.0e}" for run in runs if run.tol != Settings().tol})
    seconds = f"{_range([run.seconds for run in runs])} s"
    return f"{seconds} at tol={' or '.join(others).replace('e-0', 'e-')}" if others else seconds


def _name(run: Any) -> str:
    return str(_NAMES.get(run.method, run.method))


def _peer(run: Any) -> str:
    bound = "more than " if peers.is_capped(run) else ""
    return f"{_name(run)}, {bound}{number(peers.least_seconds(run))} s"


def _short(runs: list[Any]) -> str:
    residuals = _range([run.residual for run in runs], ".1e")
    seconds = _range([run.seconds for run in runs])
    return f"{_name(runs[0])}, {seconds} s to a residual of {residuals}"


def _ratio(contest: Contest) -> str:
    return (
        number(contest.ratio) if contest.is_timed else peers.ratio(contest.fastest, contest.exact)
    )


def _range(values: list[float], spec: str = "") -> str:
    return " to ".join(dict.fromkeys(number(end, spec) for end in (min(values), max(values))))
