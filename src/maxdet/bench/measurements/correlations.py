"""What ranks cost beside Pearson's correlation, and what a polychoric matrix costs."""

from collections.abc import Iterator
from functools import partial

import numpy as np

import maxdet
from maxdet.bench.measurements import Figure, timed
from maxdet.bench.storage import Record

_ALPHA = 0.45  # neighbours correlate at 0.49, and no other two variables at all
_REPEATS = 3


def measure(settings: Record, n: int = 20_000, samples: int = 2000) -> Iterator[Figure]:
    rng = np.random.default_rng(0)
    for count in (samples // 10, samples):
        table = rng.standard_normal((count, n))
        table[:, 1:] += 0.8 * table[:, :-1]
        times = {}
        for kind in ("pearson", "spearman", "normal_scores"):
            screen = partial(maxdet.threshold, correlation=kind, standardize=True, progress=False)
            screen(table[:, :500], _ALPHA)  # compiles for this type of scores, off the clock
            times[kind], kept = timed(partial(screen, table, _ALPHA), _REPEATS)
            what = f"{kind}, {count:,} samples of {n:,} variables"
            yield Figure(f"{what}: screening in {kept.kernel}", times[kind], "s")
            if kind != "pearson":
                yield Figure(f"{what}: time over Pearson's", times[kind] / times["pearson"])
    traits = np.repeat(rng.standard_normal((2800, 5)), 5, axis=1)
    answers = np.digitize(traits + rng.standard_normal(traits.shape), [-2, -1, 0, 1, 2]) + 0.0
    answers[rng.random(answers.shape) < 0.01] = np.nan
    polychoric = partial(maxdet.correlation_matrix, answers, "polychoric", "pairwise")
    seconds = timed(polychoric, _REPEATS)[0]
    yield Figure("polychoric, 2,800 answers to 25 items", 1e3 * seconds, "ms")
