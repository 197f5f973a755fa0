"""What the public functions accept."""

from typing import TypeAlias

from numpy.typing import ArrayLike
from scipy import sparse

from maxdet.runtime.jit import Array

# A DataFrame is array-like too, and its columns give the variables their names.
Matrix: TypeAlias = ArrayLike | sparse.sparray | sparse.spmatrix
Data: TypeAlias = Matrix  # samples by variables, or a precomputed covariance
Alpha: TypeAlias = float | Matrix
Values: TypeAlias = Array | sparse.csc_array  # samples once checked
