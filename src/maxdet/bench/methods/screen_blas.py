"""The screening study's baseline: one triangle in float64 tiles, by NumPy's BLAS.

Only the products are on the clock. Centring and thresholding are not, which favours the baseline.
"""

from time import perf_counter

import numpy as np

from maxdet.bench.task import Estimate, Task
from maxdet.problem.pairs import Pairs
from maxdet.runtime.threads import spans

PROBLEMS, TOLERANCES = ("GL",), None
_TILE = 4000


def solve(task: Task) -> Estimate:
    began, multiplying = perf_counter(), 0.0
    data, tiles = task.centred(), spans(task.n, _TILE)
    parts, variances = [], np.empty(task.n)
    for k, (top, bottom) in enumerate(tiles):
        for left, right in tiles[k:]:
            multiplying -= perf_counter()
            block = data[:, top:bottom].T @ data[:, left:right]
            multiplying += perf_counter()
            block /= len(data)
            if top == left:
                variances[top:bottom] = block.diagonal()
            rows, columns = np.nonzero(np.abs(block) > task.alpha)
            values = block[rows, columns] - np.copysign(task.alpha, block[rows, columns])
            parts.append(
                Pairs(rows + top, columns + left, values).take(rows + top < columns + left)
            )
    matrix = Pairs.join(parts).to_matrix(variances)
    return Estimate(matrix, off_the_clock=perf_counter() - began - multiplying)
