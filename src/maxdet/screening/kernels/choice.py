"""Choosing the arithmetic for the n²N product."""

import warnings
from functools import cache

import numpy as np
from numba.core.registry import cpu_target

from maxdet.problem.samples import Samples
from maxdet.problem.validation import check_choice
from maxdet.runtime.errors import InputError
from maxdet.screening.kernels.int8 import INT8_KERNELS
from maxdet.screening.kernels.quantize import quantize

FLOAT_KERNELS = ("float32", "float64")
# With fewer variables, quantising costs more than it saves; with fewer samples, padding does.
_LEAST_VARIABLES, _LEAST_SAMPLES = 1000, 32


def screening_kernels() -> list[str]:
    """The kernels that this CPU can run, fastest first. Any of them may be given as `kernel`.

    Examples
    --------
    >>> import maxdet
    >>> maxdet.screening_kernels()[-2:]
    ['float32', 'float64']
    """
    features = cpu_target.target_context.codegen().magic_tuple()[2].split(",")
    native = [name for name, kernel in INT8_KERNELS.items() if f"+{kernel.feature}" in features]
    return [*native, *FLOAT_KERNELS]


def check_kernel(kernel: str) -> str:
    return check_choice(kernel, "kernel", ["auto", "int8", *INT8_KERNELS, *FLOAT_KERNELS])


def choose_kernel(request: str, n: int, n_samples: int) -> str:
    """Resolve "auto" and "int8" for the running CPU. No integer kernel is used unproven."""
    if request in FLOAT_KERNELS:
        return request
    if request == "auto" and (n < _LEAST_VARIABLES or n_samples < _LEAST_SAMPLES):
        return "float32"
    for name in screening_kernels():
        if name in INT8_KERNELS and request in ("auto", "int8", name) and is_exact(name):
            return name
    if request != "auto":
        usable = [name for name in screening_kernels() if name in FLOAT_KERNELS or is_exact(name)]
        raise InputError(f"This CPU cannot run the kernel {request!r}: use {' or '.join(usable)}.")
    return "float32"


@cache
def is_exact(name: str) -> bool:
    """Compare a kernel with plain integer arithmetic, on codes at the limits of their range."""
    data = np.random.default_rng(0).standard_normal((100, 70))
    data[:, :8] = np.sign(data[:, :8])
    for column, run in enumerate((1, 2, 4, 32, 100)):
        data[:, 8 + column] = np.arange(100) < run
        data[:, 16 + column] = -data[:, 8 + column]
    kernel = INT8_KERNELS[name]
    quantized = quantize(Samples.of(data, False, True), kernel.narrow_sums)
    codes = quantized.codes()[:70]
    product = kernel.product(quantized.words, 0, 70, quantized.words)[:, :70]
    if not (exact := bool((product == codes @ codes.T).all())):
        warnings.warn(
            f"The kernel {name} is wrong on this CPU, and will not be used.", stacklevel=2
        )
    return exact
