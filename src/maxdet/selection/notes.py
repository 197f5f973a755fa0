"""What a user should know about a chosen alpha, and what to try about it."""

import math

import numpy as np

from maxdet.estimate.result import GraphicalLassoResult
from maxdet.problem.checks.warning import listed
from maxdet.problem.problem import Covariance
from maxdet.selection.chooser import Chooser
from maxdet.selection.doubts.chance import advice_to_test
from maxdet.selection.search import Search

_UNEVEN = 100  # the ratio of variances past which one alpha cannot suit them all
_LEAST_RAISE = 4  # of the effort: less would seldom buy more than one further alpha
_RISES = 3  # of the score in a row, after which more effort is not worth advising
_DENSE = 0.5  # of all pairs
_NEARLY_ALL = 0.75  # of all pairs
_DETERMINED = 30.0  # the variance inflation of a variable that is 97% explained by the others


def explain(
    search: Search, chooser: Chooser, result: GraphicalLassoResult, covariance: Covariance
) -> list[str]:
    """No note counts the edges of any other fit than the result."""
    n_edges = result.n_edges
    if search.stop == "given" and not n_edges and all(p.edges == 0 for p in search.points):
        least = search.points[-1].alpha
        return [f"Even the least alpha given, {least:.3g}, leaves no edges: add smaller ones."]
    is_stars = chooser.by == "stars"
    is_unstable = is_stars and search.best.score > chooser.threshold
    notes = [
        _of_emptiness(chooser, covariance) if not n_edges else "",
        _of_the_top(search, n_edges, is_unstable),
        _of_the_threshold(search, chooser.threshold, covariance) if is_stars else "",
        _of_dependence(chooser, n_edges, covariance)
        or _of_the_floor(search, chooser, result, covariance)
        or _of_the_bottom(search, chooser),
        _of_scales(covariance),
    ]
    return [note for note in notes if note]


def _of_emptiness(chooser: Chooser, covariance: Covariance) -> str:
    start = f"{chooser.title} chose a network with no edges."
    if chooser.by == "stars":
        return f"{start} Even the first edges vary between subsamples: raise threshold=."
    if chooser.by == "cv":
        return (
            f"{start} No edge helped to predict held-out samples. The variables may be "
            "independent, the samples too few, or some of them outliers: "
            'try correlation="normal_scores".'
        )
    if chooser.refit:
        return (
            f"{start} No edge gained as much likelihood as EBIC charges for it. Try gamma=0. "
            f"{advice_to_test(covariance)}"
        )
    return (
        f"{start} It scores the shrunken estimate, whose edges gain little likelihood while alpha "
        "is large, so this does not show independence. Try refit=True. "
        f"{advice_to_test(covariance)}"
    )


def _of_the_top(search: Search, n_edges: int, is_unstable: bool) -> str:
    start = f"The chosen alpha, {search.best.alpha:.3g}, is at the end of the grid"
    if is_unstable:
        return f"{start}, and its instability is already above the threshold: add larger alphas."
    is_top = search.best is search.points[0] and len(search.points) > 1
    return f"{start}: a larger one may be better." if is_top and n_edges else ""


def _of_the_threshold(search: Search, threshold: float, covariance: Covariance) -> str:
    if (reached := max(point.score for point in search.solved)) > threshold or not reached:
        return ""
    cause = "nearly all pairs are absent from every subsample, which counts as stable"
    if 4 * search.best.edges > threshold * math.comb(covariance.n, 2):  # enough to have reached it
        cause = "the subsamples agree on nearly all pairs"
    return (
        f"The instability never reached the threshold of {threshold:g}: its greatest value was "
        f"{reached:.2g}, because {cause}. So the alpha is only the least that was tried. Try a "
        f"lower threshold, such as threshold={reached / 2:.1g}. {advice_to_test(covariance)}"
    )


def _of_dependence(chooser: Chooser, n_edges: int, covariance: Covariance) -> str:
    """Where some sum of the variables is always zero, likelihood has no bound as alpha falls."""
    if chooser.by == "stars" or n_edges <= _DENSE * math.comb(covariance.n, 2):
        return ""
    if covariance.adjustments.n_factors:
        cause = "Removing principal components makes"
    elif covariance.adjustments.transform:
        cause = "Log-ratios make"
    else:
        return ""
    return (
        f"{chooser.title} made edges of most pairs. {cause} the variables linearly dependent, and "
        'a likelihood rewards the edges that express this. Try by="stars".'
    )


def _of_the_floor(
    search: Search, chooser: Chooser, result: GraphicalLassoResult, covariance: Covariance
) -> str:
    """A likelihood also rises to the floor if some variables are functions of others."""
    if search.stop != "floor" or search.best is not search.points[-1] or len(search.points) == 1:
        return ""
    note = (
        f"The chosen alpha, {search.best.alpha:.3g}, is at the end of the grid, where the penalty "
        "is next to nothing."
    )
    if chooser.by == "stars":
        return note
    inflations = covariance.variances * result.precision.diagonal()
    if (highest := inflations.max()) >= _DETERMINED:
        determined = np.flatnonzero(inflations >= max(_DETERMINED, highest / 2)).tolist()
        return (
            f"{note} Some variables are all but determined by the others, most of all "
            f"{listed(determined, covariance.names)}, and a likelihood rewards the edges that "
            "express this. If one is a copy, a sum or a remainder of others, leave it out. "
            'Otherwise try by="stars".'
        )
    if result.n_edges >= _NEARLY_ALL * math.comb(covariance.n, 2):
        return f"{note} The samples support nearly every edge, and a smaller alpha changes little."
    return f"{note} A smaller alpha changes little."


def _of_the_bottom(search: Search, chooser: Chooser) -> str:
    last = search.solved[-1]
    is_last = search.best is last
    start = f"The chosen alpha, {last.alpha:.3g}, is at the end of the grid"
    if search.stop == "cost" or search.points[-1].status == "costly_refit":
        return _of_cost(search, chooser)
    if search.points[-1].status != "ok":
        failed = next(point for point in search.points if point.alpha < last.alpha)
        if failed.status == "no_refit":
            cause = (
                "its edges have no maximum-likelihood estimate, as happens when samples are few "
                "or some variables determine others. To go further, leave out refit=True or use "
                'by="cv".'
            )
        else:
            cause = f"it was not solved. {failed.message}"
        lead = f"{start}. The next" if is_last else "The search ended early. One"
        return f"{lead} alpha, {failed.alpha:.3g}, has no score: {cause}"
    if not is_last or last.alpha == 0 or len(search.points) == 1:
        return ""
    return f"{start}: a smaller one may be better."


def _of_cost(search: Search, chooser: Chooser) -> str:
    last = search.solved[-1]
    stopped = f"The search stopped for cost at alpha {last.alpha:.3g}"
    later = [point.score for point in search.solved if point.alpha < search.best.alpha]
    # A shrunken estimate's score may fall again after a rise, which a refit's seldom does.
    if chooser.refit and len(later) >= _RISES and later == sorted(later):
        return (
            f"{stopped}. The score had risen at each of the last {len(later)} alphas, so a smaller "
            "one is unlikely to be better."
        )
    outlook = "before the score had settled" if later else "and a smaller one may be better"
    effort = math.ceil(chooser.effort * max(search.shortfall, _LEAST_RAISE))
    return (
        f"{stopped}, {outlook}. To go further, pass effort={effort}, which allows "
        f"{effort / chooser.effort:.3g} times the work."
    )


def _of_scales(covariance: Covariance) -> str:
    low, high = np.min(covariance.variances), np.max(covariance.variances)
    if high <= _UNEVEN * low:
        return ""
    return (
        f"The variances range from {low:.3g} to {high:.3g}, and one alpha for all gives the "
        "edges to the variables that vary most. Pass standardize=True to treat them alike."
    )
