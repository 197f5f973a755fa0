"""What an array holds. The solvers mix two precisions, and a kernel is compiled for each."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Doubles = NDArray[np.float64]
Singles = NDArray[np.float32]
Floats = NDArray[Any]  # in the precision that the solver is working in
Indices = NDArray[Any]  # integers of whichever width is enough
Mask = NDArray[np.bool_]
