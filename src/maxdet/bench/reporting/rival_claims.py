"""What the paper says of two rivals that it did not run: EE-GM, and the dense Newton method."""

import math

import pandas as pd

from maxdet.bench.reporting import statistics
from maxdet.bench.reporting.scaling import LEAST_POINTS, growth
from maxdet.bench.reporting.verdicts import (
    NO,
    UNSURE,
    Claim,
    closest_to_the_paper,
    exponent_rule,
    judge_exponent,
)

# The paper gives no figure for "similar". Its speed-up over QUIC, which it calls large, is 11.
_SIMILAR_TIME = 3
_SIMILAR_RECOVERY = 0.1
_CUBIC = 3.0


def elementary_estimator(graphs: pd.DataFrame) -> Claim:
    rule = (
        f"in every case its time is within a factor of {_SIMILAR_TIME} of Newton-CG's, and the "
        f"true edges that it finds are within {_SIMILAR_RECOVERY:.0%}"
    )
    both = closest_to_the_paper(statistics.speed_ups(graphs, "mdmc", "ee_gm"))
    times, found = both["ratio"], both["tpr_peer"] / both["tpr"]
    is_similar = (
        times.between(1 / _SIMILAR_TIME, _SIMILAR_TIME).all()
        and found.between(1 - _SIMILAR_RECOVERY, 1 + _SIMILAR_RECOVERY).all()
    )
    ours = f"{_span(times)} times Newton-CG's time, and {_span(found)} times its true edges"
    return Claim("Graphs, GL: EE-GM", "performs similarly", rule).judged(both, ours, is_similar)


def dense_newton(banded: pd.DataFrame) -> Claim:
    rule = exponent_rule(_CUBIC, "least")
    claim = Claim("Banded: exponent of dense Newton, in the fill", f"{_CUBIC:g}", rule)
    runs = banded[(banded["method"] == "dense_newton") & (banded["status"] == "ok")]
    runs = runs[runs["m_solved"] > 0]
    if runs["m_solved"].nunique() < LEAST_POINTS:
        return claim
    whole, _ = growth(runs["m_solved"], runs["seconds"])
    if math.isnan(whole.value):
        return claim.judged(runs, "the sizes are too close to tell", UNSURE)
    factoring, _ = growth(runs["m_solved"], runs["factor_seconds"])
    largest = runs.loc[runs["m_solved"].idxmax()]
    ours = (
        f"{whole:.2f}; for factoring alone {factoring:.2f}, which is "
        f"{largest['factor_seconds'] / largest['seconds']:.0%} of the time at "
        f"{largest['m_solved']:,.0f} fill edges"
    )
    verdict = judge_exponent(whole, _CUBIC, "least")
    # A part that may be cubic would govern larger sizes, so these cannot refute the claim.
    if verdict == NO and judge_exponent(factoring, _CUBIC, "least") != NO:
        verdict = UNSURE
    return claim.judged(runs, ours, verdict)


def _span(values: pd.Series) -> str:
    return " to ".join(dict.fromkeys(f"{end:.2f}" for end in (values.min(), values.max())))
