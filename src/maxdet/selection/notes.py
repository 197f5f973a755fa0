"""What a user should know about a chosen alpha, and what to try about it."""

import numpy as np

from maxdet.problem.problem import Covariance
from maxdet.selection.search import Search

TITLES = {"ebic": "EBIC", "cv": "Cross-validation", "stars": "StARS"}
_UNEVEN = 100  # the ratio of variances past which one alpha cannot suit them all
_FURTHER = "To go further, raise effort= or set alphas= by hand."


def explain(
    search: Search,
    by: str,
    n_edges: int,
    covariance: Covariance,
    refit: bool,
    threshold: float | None,
) -> list[str]:
    is_unstable = threshold is not None and search.best.score > threshold
    if search.stop == "given" and not n_edges and all(p.edges == 0 for p in search.points):
        least = search.points[-1].alpha
        return [f"Even the least alpha given, {least:.3g}, leaves no edges: add smaller ones."]
    notes = [
        _of_emptiness(by, refit) if not n_edges else "",
        _of_the_top(search, n_edges, is_unstable),
        _of_the_threshold(search, threshold, covariance.n) if threshold else "",
        _of_the_bottom(search, by),
        _of_scales(covariance),
    ]
    return [note for note in notes if note]


def _of_emptiness(by: str, refit: bool) -> str:
    start = f"{TITLES[by]} chose a network with no edges."
    if by == "stars":
        return f"{start} Even the first edges vary between subsamples: raise threshold=."
    if by == "cv":
        return (
            f"{start} No edge helped to predict held-out samples. The variables may be "
            "independent, the samples too few, or some of them outliers: "
            'try correlation="normal_scores".'
        )
    if refit:
        return (
            f"{start} No edge gained as much likelihood as EBIC charges for it. "
            'Try gamma=0, or by="cv".'
        )
    return (
        f"{start} It scores the shrunken estimate, whose edges gain little likelihood while alpha "
        'is large, so this does not show independence. Try refit=True, gamma=0, or by="stars".'
    )


def _of_the_top(search: Search, n_edges: int, is_unstable: bool) -> str:
    start = f"The chosen alpha, {search.best.alpha:.3g}, is at the end of the grid"
    if is_unstable:
        return f"{start}, and its instability is already above the threshold: add larger alphas."
    is_top = search.best is search.points[0] and len(search.points) > 1
    return f"{start}: a larger one may be better." if is_top and n_edges else ""


def _of_the_threshold(search: Search, threshold: float, n: int) -> str:
    if (reached := max(point.score for point in search.solved)) > threshold or not reached:
        return ""
    cause = "nearly all pairs are absent from every subsample, which counts as stable"
    if 4 * search.best.edges > threshold * n * (n - 1) / 2:  # enough edges to have reached it
        cause = "the subsamples agree on nearly all pairs"
    return (
        f"The instability never reached the threshold of {threshold:g}: its greatest value was "
        f"{reached:.2g}, because {cause}. So the alpha is only the least that was tried. Try a "
        f"lower threshold, such as threshold={reached / 2:.1g}, and bootstrap the edges to see "
        "which are stable."
    )


def _of_the_bottom(search: Search, by: str) -> str:
    last = search.solved[-1]
    is_last = search.best is last
    start = f"The chosen alpha, {last.alpha:.3g}, is at the end of the grid"
    if search.stop == "cost":
        stopped = (
            f"The search stopped for cost at alpha {last.alpha:.3g}, where a fit has "
            f"{last.edges:,.0f} edges"
        )
        outlook = "and a smaller one may be better" if is_last else "before the score had turned"
        return f"{stopped}, {outlook}. {_FURTHER}"
    if (failed := search.points[-1]).status != "ok":
        failed = next(point for point in search.points if point.alpha < last.alpha)
        if failed.status == "no_refit":
            cause = (
                "its edges have no maximum-likelihood estimate, as happens when samples are few. "
                'To go further, leave out refit=True or use by="cv".'
            )
        else:
            cause = f"it was not solved. {failed.message}"
        lead = f"{start}. The next" if is_last else "The search ended early. One"
        return f"{lead} alpha, {failed.alpha:.3g}, has no score: {cause}"
    if not is_last or last.alpha == 0 or len(search.points) == 1:
        return ""
    if search.stop == "floor":
        why = " The samples support nearly every edge, and a smaller alpha changes little."
        return f"{start}, where the penalty is next to nothing.{why * (by != 'stars')}"
    return f"{start}: a smaller one may be better."


def _of_scales(covariance: Covariance) -> str:
    low, high = np.min(covariance.variances), np.max(covariance.variances)
    if high <= _UNEVEN * low:
        return ""
    return (
        f"The variances range from {low:.3g} to {high:.3g}, and one alpha for all gives the "
        "edges to the variables that vary most. Pass standardize=True to treat them alike."
    )
