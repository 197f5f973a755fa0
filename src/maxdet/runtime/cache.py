"""Numba's disk cache, keyed on all the source that a kernel can reach.

Numba alone keys a kernel on its own file, although callees and constants from other files are
compiled into it. After an upgrade it would go on running the old code.
"""

import hashlib
import pickle
import re
import sys
import warnings
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core import caching, serialize

from maxdet.runtime.files import atomic_file

_ROOT = Path(__file__).parents[2]
_IMPORT = re.compile(rb"^ *from (maxdet\.[\w.]+) import (\([^)]*\)|.*)", re.MULTILINE)


def cache_for(function: Callable[..., Any]) -> Any:
    try:
        return _KernelCache(function)
    except RuntimeError:  # Numba found no folder that it may write to
        return _NoCache()


def reachable_modules(module: str) -> list[str]:
    """This module and those of the library that it imports, directly or not."""
    found = [module]
    for name in found:
        found += [imported for imported in _scan(name)[1] if imported not in found]
    return sorted(found)


@cache
def source_digest(module: str) -> str:
    return _digest(b"".join(_scan(name)[0] for name in reachable_modules(module)))


@cache
def _scan(module: str) -> tuple[bytes, list[str]]:
    """A digest of a module's source, and the modules that it imports."""
    source = _file_of(module).read_bytes()
    named: dict[str, None] = {}
    for package, names in _IMPORT.findall(source):
        home = package.decode()
        inside = [f"{home}.{name}" for name in re.findall(r"\w+", names.decode())]
        named |= dict.fromkeys([home] if _file_of(home).exists() else inside)
    return hashlib.sha256(source).digest(), [name for name in named if _file_of(name).exists()]


def _file_of(module: str) -> Path:
    return _ROOT / f"{module.replace('.', '/')}.py"


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]


class _Entries:
    """One file for each compiled version, named for all that it depends on.

    There is no index, so processes that compile side by side cannot mix up their entries.
    """

    def __init__(self, folder: str, function: Callable[..., Any]) -> None:
        self.folder = Path(folder)
        self.kernel = f"{function.__module__.rpartition('.')[2]}.{function.__qualname__}"
        # Taken at import: the files may be upgraded while this process still runs the old code.
        self.build = f"{self.kernel}-{source_digest(function.__module__)}"

    def _file(self, key: tuple[Any, ...]) -> Path:
        signature, processor = key[:2]
        target = repr((str(signature), processor, numba.__version__, sys.implementation.cache_tag))
        return self.folder / f"{self.build}-{_digest(target.encode())}.nbc"

    def load(self, key: tuple[Any, ...]) -> Any:
        try:
            return pickle.loads(self._file(key).read_bytes())
        except Exception:  # missing, unreadable or damaged: it is compiled again
            return None

    def save(self, key: tuple[Any, ...], compiled: Any) -> None:
        for entry in self.folder.glob(f"{self.kernel}-*.nb[ci]"):
            if not entry.name.startswith(self.build):
                entry.unlink(missing_ok=True)
        with atomic_file(self._file(key), durable=False) as partial:
            partial.write_bytes(serialize.dumps(compiled))


class _KernelCache(caching.FunctionCache):
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file: Any = _Entries(self.cache_path, function)

    def save_overload(self, sig: Any, data: Any) -> None:
        try:
            super().save_overload(sig, data)
        except OSError as error:
            _warn_once(error.strerror or "writing failed")


class _NoCache(caching.NullCache):
    def save_overload(self, sig: Any, cres: Any) -> None:
        _warn_once("no folder is writable")


@cache
def _warn_once(cause: str) -> None:
    warnings.warn(
        f"Compiled kernels cannot be kept ({cause}), so every run will compile them again. "
        "Set NUMBA_CACHE_DIR to a writable folder with room.",
        stacklevel=1,
    )
