"""Numba's disk cache, keyed on all that a kernel can reach, and shared between processes."""

import pickle
import sys
import warnings
from contextlib import AbstractContextManager, nullcontext
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core import caching, config, serialize

from maxdet.runtime.compiler import linking
from maxdet.runtime.compiler.claims import claim
from maxdet.runtime.compiler.fingerprint import digest_of
from maxdet.runtime.files import atomic_file

_VERSIONS = numba.__version__, llvmlite.__version__, np.__version__, sys.implementation.cache_tag
_FORMAT = 2  # of an entry
_ENVIRONMENT = 2  # its place among the parts of a compiled kernel
# Those of Numba's settings that change the code.
_SETTINGS = ("OPT", "BOUNDSCHECK", "LOOP_VECTORIZE", "SLP_VECTORIZE", "DEBUGINFO_DEFAULT")


def cache_for(kernel: Any) -> Any:
    try:
        return _KernelCache(kernel)
    except RuntimeError:  # Numba found no folder that it may write to
        return _NoCache()


class _Entries:
    """One file for each compiled version, named for all that it depends on.

    There is no index, so processes that compile side by side cannot mix up their entries.
    """

    def __init__(self, folder: str, kernel: Any) -> None:
        self.folder = Path(folder)
        self.kernel = kernel
        self.name = f"{kernel.__module__.rpartition('.')[2]}.{kernel.__qualname__}"

    @cached_property
    def build(self) -> str:
        """Not known at import, when the kernel's callees may still be undefined."""
        return f"{self.name}-{digest_of(self.kernel, _linker())}"

    def file(self, key: tuple[Any, ...]) -> Path:
        signature, processor = key[:2]
        settings = [getattr(config, name, None) for name in _SETTINGS]
        target = digest_of(signature, processor, _VERSIONS, settings)
        return self.folder / f"{self.build}-{target}.nbc"

    def load(self, key: tuple[Any, ...]) -> Any:
        try:
            compiled, constants = pickle.loads(self.file(key).read_bytes())
        except Exception:  # missing, unreadable or damaged: it is compiled again
            return None
        # A caller that was loaded before has brought this kernel's environment, which Numba keeps.
        # That one lacks the constants with which results are handed to Python.
        known = compiled[_ENVIRONMENT].consts
        known += constants[len(known) :]
        return compiled

    def save(self, key: tuple[Any, ...], compiled: Any) -> None:
        for entry in self.folder.glob(f"{self.name}-*.nb[ci]"):
            if not entry.name.startswith(self.build):
                entry.unlink(missing_ok=True)
        with atomic_file(self.file(key), durable=False) as partial:
            partial.write_bytes(serialize.dumps((compiled, compiled[_ENVIRONMENT].consts)))


@cache
def _linker() -> str:
    return digest_of(linking.compile_for_python, linking.Callee, linking.IS_CHECKED, _FORMAT)


class _KernelCache(caching.FunctionCache):
    def __init__(self, kernel: Any) -> None:
        super().__init__(kernel.py_func)
        self._cache_file: Any = _Entries(self.cache_path, kernel)

    def turn(self, signature: Any) -> AbstractContextManager[None]:
        """Wait while another process compiles this version, or else tell others that we do."""
        return claim(self._entry(signature))

    def size(self, signature: Any) -> int:
        """The bytes of a version's entry."""
        return int(self._entry(signature).stat().st_size)

    def _entry(self, signature: Any) -> Any:
        generator = self._cache_file.kernel.targetctx.codegen()
        return self._cache_file.file(self._index_key(signature, generator))

    def save_overload(self, sig: Any, data: Any) -> None:
        try:
            super().save_overload(sig, data)
        except OSError as error:
            _warn_once(error.strerror or "writing failed")


class _NoCache(caching.NullCache):
    def turn(self, signature: Any) -> AbstractContextManager[None]:
        return nullcontext()

    def save_overload(self, sig: Any, cres: Any) -> None:
        _warn_once("no folder is writable")


@cache
def _warn_once(cause: str) -> None:
    warnings.warn(
        f"Compiled kernels cannot be kept ({cause}), so every run will compile them again. "
        "Set NUMBA_CACHE_DIR to a writable folder with room.",
        stacklevel=1,
    )
