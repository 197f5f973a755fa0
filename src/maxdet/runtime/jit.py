"""How kernels are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import intrinsic as _intrinsic

Array = np.ndarray[Any, Any]
Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"cache": True, "nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Compile with IEEE arithmetic in the order written."""
    return cast(Function, numba.njit(**_OPTIONS)(function))  # type: ignore[call-overload]


def summing_kernel(function: Function) -> Function:
    """Compile with leave to reorder sums, so that they vectorise. NaN keeps its meaning."""
    options: Any = {**_OPTIONS, "fastmath": {"reassoc", "contract", "nsz"}}
    return cast(Function, numba.njit(**options)(function))


def intrinsic(definition: Callable[..., Any]) -> Any:
    """Define a kernel primitive in LLVM IR. Callers leave out the typing context."""
    return _intrinsic(definition)
