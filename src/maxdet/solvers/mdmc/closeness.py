"""How far a completion of the thresholded covariance is from the graphical lasso.

On the thresholded pattern the completion W is C − alpha sign(C), which is feasible for the dual of
the graphical lasso on that pattern. The duality gap there has a closed form: each edge of X = W⁻¹
with the sign of its covariance adds 4 alpha |X_ij|, and any other adds nothing. It is zero only if
X is optimal on the pattern. Pairs outside the pattern are left to the certificate, which is dear.
"""

import numpy as np

from maxdet.problem.pairs import Pairs, entries_of
from maxdet.runtime.warning import warn
from maxdet.solvers.arrays import Doubles
from maxdet.solvers.mdmc.completion import Completion

# Of the most that edges can gain. The share is about 0.1 or less in the paper's case study 2, and
# it is 0.7 on the stock returns at an alpha of 0.5.
_TOLERATED_SHARE = 0.25
_NEGLIGIBLE_GAP = 1e-9


def duality_gap(completion: Completion, kept: Pairs, weights: Doubles | float) -> float:
    """The graphical lasso's objective at X, less the completion's. `kept` is soft-thresholded."""
    x = entries_of(completion.precision, kept.rows, kept.columns)
    return 2 * float((weights * (np.sign(kept.values) * x + np.abs(x))).sum())


def warn_if_far(completion: Completion, gap: float, variances: Doubles) -> None:
    """The gap is set against the most that edges on the pattern can gain over none.

    That share, unlike one of the objective, depends neither on units nor on isolated variables.
    """
    gain = completion.logdet + float(np.log(variances).sum())
    if completion.converged and gap > _TOLERATED_SHARE * gain > _NEGLIGIBLE_GAP:
        warn(
            'method="mdmc" is not close to the graphical lasso here. Edges of the wrong sign leave '
            f"a duality gap of {gap:.3g}, where all the edges together can gain {gain:.3g} at "
            'most. Use method="exact", or a larger alpha.'
        )
