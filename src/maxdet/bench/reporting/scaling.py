"""How time grows with size: which runs enter a fit, the fits, and their table."""

import math
from collections.abc import Iterator

import pandas as pd

from maxdet.bench.reporting import statistics
from maxdet.bench.reporting.formats import Table, number
from maxdet.bench.reporting.runs import PROBLEM_NAMES, describe, paper_table
from maxdet.bench.reporting.statistics import Interval

# Banded: the paper's smallest. Graphs: below it a fit takes a few milliseconds, whatever n is.
LEAST_SIZE = {"banded": 1000, "graphs": 300}
LEAST_POINTS = 3  # a line through two has no interval
_LEAST_SPAN = 4  # over a narrower range, outgrowing a cache can pass for a steep and certain slope
_KEYS = ["study", "problem", "method"]
_FITTED = ["exponent", "low", "high", "factor", "points", "n_min", "n_max"]


def growth(sizes: pd.Series, values: pd.Series) -> tuple[Interval, float]:
    """The exponent and the factor of a power law. Both are NaN if the sizes are too close."""
    if not sizes.max() >= _LEAST_SPAN * sizes.min():
        return Interval(math.nan), math.nan
    return statistics.power_law(sizes, values)


def at_the_papers_sizes(points: pd.DataFrame) -> pd.DataFrame:
    return points[(points["study"] != "graphs") | (points["n"] >= paper_table()["n"].min())]


def fitted_points(own: pd.DataFrame) -> pd.DataFrame:
    """Of one method's cases: the real graphs if there are enough, and tiny ones only as needed."""
    finished = own[own["status"] == "ok"]
    large = finished[finished["n"] >= finished["study"].map(LEAST_SIZE).astype(float)]
    choices = large[large["source"] != "generated"], large
    return next((rows for rows in choices if rows["n"].nunique() >= LEAST_POINTS), finished)


def _series(summary: pd.DataFrame) -> Iterator[tuple[tuple[str, ...], pd.DataFrame]]:
    for key, own in summary[summary["study"].isin(LEAST_SIZE)].groupby(_KEYS, sort=False):
        points = fitted_points(own)
        if not math.isnan(growth(points["n"], points["seconds"])[0].value):
            yield key, points


def regressions(summary: pd.DataFrame) -> pd.DataFrame:
    """Median time against n."""
    rows = []
    for key, points in _series(summary):
        exponent, factor = statistics.power_law(sizes := points["n"], points["seconds"])
        rows.append([*key, *exponent, factor, len(points), sizes.min(), sizes.max()])
    return pd.DataFrame(rows, columns=[*_KEYS, *_FITTED])


def exponents_table(summary: pd.DataFrame) -> Table:
    least = paper_table()["n"].min()
    rows = []
    for (study, problem, method), points in _series(summary):
        fit = statistics.fit_powers(points["seconds"], points["n"])
        larger = at_the_papers_sizes(points)
        upper, _ = growth(larger["n"], larger["seconds"])
        rows.append(
            [
                *(study, problem, method, describe(points), format(fit.exponents[0], ".2f")),
                number(fit.scatter, ".2f"),
                format(upper, ".2f") if LEAST_POINTS <= len(larger) < len(points) else "",
                *_with_density(points, method),
            ]
        )
    header = ["study", "type", "method", "fitted on", "exponent (95%)", "scatter"]
    header += [f"from n = {least:,}", "with density: of n", "of density", "scatter left"]
    caption = (
        "The exponent is the slope of log median time on log n, over finished runs only. Scatter "
        "is the typical factor between a run and that line. The next column fits the paper's range "
        "of sizes alone. The last three fit time = c × n^a × density^b, where density is one plus "
        "the fill per variable for mdmc, and the graph's edges per variable for other methods. "
        f"Sizes that span less than a factor of {_LEAST_SPAN} give no exponent. {PROBLEM_NAMES}"
    )
    return Table("exponents", "Exponents", caption, header, rows).without_blank_columns()


def _with_density(points: pd.DataFrame, method: str) -> list[str]:
    links = points["n"] + points["m_solved"] if method == "mdmc" else points["graph_edges"]
    if (points["study"] != "graphs").any() or len(points) < 5 or not (links > 0).all():
        return [""] * 3
    fit = statistics.fit_powers(points["seconds"], points["n"], links / points["n"])
    return [*(format(one, ".2f") for one in fit.exponents), number(fit.scatter, ".2f")]
