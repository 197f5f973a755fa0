"""The object that a kernel's decorator returns."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

from numba.core import sigutils, types
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher

from maxdet.runtime.compiler import linking, notice
from maxdet.runtime.compiler.cache import cache_for
from maxdet.runtime.compiler.shortcuts import shortcuts


def new_kernel(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    kind = Kernel if linking.IS_CHECKED else CPUDispatcher
    kernel: Any = kind(function, {}, options)
    kernel._cache = cache_for(kernel)
    return kernel


class Kernel(CPUDispatcher):
    """What Python calls. It holds, and caches, only the versions that Python has asked for."""

    _cache: Any
    _compiler: Any

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._compiler.compile = self._compile_afresh

    @cached_property
    def callee(self) -> Any:
        options = self.targetoptions | {"no_cpython_wrapper": True}
        return linking.Callee(self.py_func, {}, options)

    @property
    def _numba_type_(self) -> Any:
        return types.Dispatcher(self.callee)

    def compile(self, sig: Any) -> Any:
        arguments = tuple(sigutils.normalize_signature(sig)[0])
        with global_compiler_lock, self._cache.turn(arguments):
            return super().compile(arguments)

    def _compile_afresh(self, arguments: tuple[Any, ...], _: Any) -> Any:
        with notice.compiling(self.py_func.__name__), shortcuts():
            return linking.compile_for_python(self.callee, tuple(arguments))
