"""How kernels are compiled. Numba is imported only by modules that define one."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np

Array = np.ndarray[Any, Any]
Function = TypeVar("Function", bound=Callable[..., Any])

# Numba would have a callee inherit any option that is left unsaid.
_OPTIONS: dict[str, Any] = {
    "nopython": True,
    "_nrt": True,
    "nogil": True,
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
}


def kernel(function: Function) -> Function:
    """Compile with IEEE arithmetic in the order written."""
    return _compiled(function)


def summing_kernel(function: Function) -> Function:
    """Compile with leave to reorder sums, so that they vectorise. NaN keeps its meaning."""
    return _compiled(function, fastmath={"reassoc", "contract", "nsz"})


def lean_kernel(function: Function) -> Function:
    """A `summing_kernel` that allocates nothing, and so need not count references to its arrays.

    Threads that slice the same array would otherwise fight over its counter.
    """
    return _compiled(function, fastmath={"reassoc", "contract", "nsz"}, _nrt=False)


def intrinsic(definition: Callable[..., Any]) -> Any:
    """Define a kernel primitive in LLVM IR. Callers leave out the typing context."""
    from numba import extending

    return extending.intrinsic(definition)


def _compiled(function: Function, **options: Any) -> Function:
    from maxdet.runtime.compiler.dispatch import new_kernel

    return cast(Function, new_kernel(function, _OPTIONS | options))
