"""Checks on the data itself: what makes a correct fit of it mislead.

They run once for each call that a user makes, on all the samples, and never for a resample.
"""

from maxdet.problem.checks.overlap import note_on_overlap
from maxdet.problem.checks.redundancy import warn_of_redundancy
from maxdet.problem.checks.warning import warn_of_data
from maxdet.problem.observations import Observations

# The most variables among which sums are sought together. The work grows with their cube.
FOR_ONE_FIT = 120
FOR_MANY_FITS = 1000


def examine(
    observations: Observations | None,
    widest: int,
    *,
    by_ebic: bool = False,
    n_samples: int | None = None,
) -> None:
    """Warn of copies, sums and little overlap. There are no observations if C was given.

    `by_ebic` says that the caller chooses alpha by EBIC, and takes `n_samples` for its N.
    """
    if observations is None:
        return
    warn_of_redundancy(observations, widest)
    if by_ebic and n_samples is not None:
        return
    if note := note_on_overlap(observations, by_ebic=by_ebic):
        warn_of_data(note)
