"""A warning for networks whose strongest edges come from single samples."""

from collections import defaultdict
from numbers import Integral

import numpy as np
from scipy import sparse

from maxdet.problem.pairs import Pairs
from maxdet.problem.problem import Covariance
from maxdet.problem.samples import Samples
from maxdet.problem.validation import counted, label
from maxdet.runtime.jit import Array
from maxdet.runtime.threads import spans
from maxdet.runtime.warning import warn
from maxdet.screening.cut import largest

_EXAMINED = 20  # of the strongest edges
_MANY = 0.2  # the share of them that earns a warning
_RARE = 1e-5  # the most that a normal value's chance may be, for it to count as an outlier
_FEWEST_SAMPLES = 5
_FEWEST_CARRIED = 2  # one such edge is no pattern
_ROUNDING = 1e-9  # lets an edge count whose sample is all that there is to a variable
_DEPTH = 4096  # samples read at a time
_NAMED = 5  # samples in the warning
_LONGEST_NAME = 80


def warn_of_outliers(covariance: Covariance, precision: sparse.csr_array) -> None:
    """For Pearson's correlation of a whole table: not for any other, nor for a resample."""
    samples = getattr(covariance, "filled", covariance)
    if not isinstance(samples, Samples) or samples.correlation != "pearson":
        return
    if samples.rows is not None or samples.n_samples < _FEWEST_SAMPLES:
        return
    edges = largest(Pairs.of(precision).scaled(precision.diagonal() ** -0.5), _EXAMINED)
    if edges.size < _FEWEST_CARRIED:
        return
    edges = edges.take(np.argsort(-np.abs(edges.values), kind="stable"))
    carried = edges.with_values(_carriers(samples, edges))
    carried = carried.take(carried.values >= 0)
    if carried.size >= max(_FEWEST_CARRIED, _MANY * edges.size):
        warn(
            f"Single samples carry {carried.size} of the {edges.size} strongest edges: "
            f"{_listed(samples, carried)}. Without its sample, each of these correlations loses "
            'over half its size. Check them, or use ranks: correlation="normal_scores".',
        )


def _carriers(samples: Samples, edges: Pairs) -> Array:
    """For each edge, the outlier without which its correlation is halved, or -1."""
    count = samples.n_samples
    own = np.arange(edges.size)
    ends = np.concatenate([edges.rows, edges.columns])
    correlation = np.zeros(edges.size)
    peak = np.zeros((2, edges.size))
    carrier = np.zeros(edges.size, int)
    for start, stop in spans(count, _DEPTH):
        sides = samples.units(ends, start, stop).reshape(2, edges.size, -1)
        products = sides[0] * sides[1]
        correlation += products.sum(axis=1)
        best = np.abs(products).argmax(axis=1)
        is_higher = np.abs(products[own, best]) > np.abs(peak[0] * peak[1])
        peak = np.where(is_higher, sides[:, own, best], peak)
        carrier = np.where(is_higher, start + best, carrier)
    peak *= np.sqrt(count / (count - 1))  # the mean moves too when the sample goes
    leverage = np.minimum(peak**2, 1.0)
    rest = (correlation - peak[0] * peak[1]) * np.sign(correlation)
    spread = np.sqrt((1 - leverage).prod(axis=0))
    is_carried = rest <= np.abs(correlation) / 2 * spread + _ROUNDING
    if is_carried.any():
        from scipy.special import betainc

        # Among few samples and many variables, chance alone lets one sample carry an edge. So it
        # must stand out in both variables further than any value of a normal table is likely to.
        chance = betainc((count - 2) / 2, 0.5, 1 - leverage.min(axis=0))
        is_carried &= chance < min(_RARE, 1 / (count * samples.n))
    return np.where(is_carried, carrier, -1)


def _listed(samples: Samples, carried: Pairs) -> str:
    by_sample: dict[int, list[str]] = defaultdict(list)
    for i, j, row in zip(*(part.tolist() for part in carried), strict=True):
        by_sample[row].append(f"{label(i, samples.names)} with {label(j, samples.names)}")
    parts = []
    for row in sorted(by_sample, key=lambda row: -len(by_sample[row]))[:_NAMED]:
        name = row if samples.row_labels is None else samples.row_labels[row]
        title = f"row {name}" if isinstance(name, Integral) else repr(str(name)[:_LONGEST_NAME])
        first, *others = by_sample[row]
        edges = f"{first}, and {len(others)} more" if others else first
        parts.append(f"{title} ({edges})")
    listed = ", ".join(parts)
    more = len(by_sample) - len(parts)
    return f"{listed} and {counted(more, 'more sample')}" if more else listed
