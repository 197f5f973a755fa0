"""A digest of everything that is compiled into a kernel.

Numba alone keys a kernel on its own file, although callees and constants from other files are
compiled into it. After an upgrade it would go on running the old code. This digest follows the
names that a kernel uses, to any depth and in any file. It is taken from the objects in memory, so
it describes the code that runs even if the files have changed since they were imported.
"""

import hashlib
from collections.abc import Iterable, Iterator
from functools import partial
from importlib import import_module
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np
from numba import types
from numba.core.dispatcher import Dispatcher
from numba.extending import _Intrinsic

_PACKAGE = "maxdet"


def digest_of(*values: Any) -> str:
    text = "\n".join(_Description().of_all(values))
    return hashlib.sha256(text.encode()).hexdigest()[:16]


class _Description:
    """Lines of text that differ whenever the values do, and are the same in every process."""

    def __init__(self) -> None:
        self.seen: dict[Any, int] = {}

    def of_all(self, values: Iterable[Any]) -> Iterator[str]:
        yield "("
        for value in values:
            yield from self.of(value)
        yield ")"

    def of(self, value: Any) -> Iterator[str]:
        if isinstance(value, FunctionType | type):
            yield from self.of_definition(value)
        elif isinstance(value, ModuleType):
            yield value.__name__
        elif isinstance(value, np.ndarray):
            yield f"{value.dtype} {value.shape} {value.strides} {value.tobytes().hex()}"
        elif (parts := _parts_of(value)) is not None:
            yield from self.of_all([type(value).__name__, *parts])
        elif callable(value) and hasattr(value, "__name__"):  # such as np.zeros
            yield f"{getattr(value, '__module__', '')}.{value.__name__}"
        else:
            yield repr(value)  # an address in it would cost a compilation, and never run old code

    def of_definition(self, definition: Any) -> Iterator[str]:
        yield f"{definition.__module__}.{definition.__qualname__}"
        if not _is_ours(definition.__module__):
            return  # the versions of the libraries are in the cache's key
        if definition in self.seen:
            yield f"as before, number {self.seen[definition]}"
            return
        self.seen[definition] = len(self.seen)
        if isinstance(definition, FunctionType):
            cells = [cell.cell_contents for cell in definition.__closure__ or ()]
            defaults = [definition.__defaults__, definition.__kwdefaults__]
            yield from self.of_all([definition.__code__, defaults, cells, _named_by(definition)])
        elif issubclass(definition, tuple) and hasattr(definition, "_fields"):
            # Kernels cannot call a named tuple's methods.
            yield from self.of_all([definition._fields, definition._field_defaults])
        else:
            members = {
                name: member
                for name, member in vars(definition).items()
                if isinstance(member, FunctionType) or not name.startswith(("__", "_abc_"))
            }
            yield from self.of_all([definition.__bases__, members])


def _parts_of(value: Any) -> Iterable[Any] | None:
    """What a compound value is made of."""
    match value:
        case Dispatcher():
            return value.py_func, value.targetoptions
        case _Intrinsic():
            return (value._defn,)
        case CodeType():
            names = value.co_names, value.co_varnames, value.co_freevars
            return value.co_code, value.co_consts, value.co_exceptiontable, value.co_argcount, names
        case types.NamedTuple() | types.NamedUniTuple():  # whose names leave out their fields
            return value.instance_class, *value.types
        case types.Tuple() | types.UniTuple():
            return value.types
        case tuple() | list():
            return type(value), *value
        case set() | frozenset():
            return sorted(value, key=repr)
        case dict():
            return value.items()
        case partial():
            return value.func, value.args, value.keywords
        case property():
            return (value.fget,)
        case staticmethod() | classmethod():
            return (value.__func__,)
    if hasattr(value, "__wrapped__"):  # as by functools.cache
        return (value.__wrapped__,)
    if _is_ours(type(value).__module__) and hasattr(value, "__dict__"):
        return type(value), vars(value)
    return None


def _named_by(function: FunctionType) -> list[tuple[str, Any]]:
    """The globals that a function may use, and what it may take from the library's modules."""
    names = sorted(_names_in(function.__code__))
    imported = [import_module(name) for name in names if _is_ours(name)]
    scopes = [function.__globals__, *map(vars, imported)]
    found = []
    for scope in scopes:
        for name in names:
            if name in scope:
                found.append((name, value := scope[name]))
                is_module = isinstance(value, ModuleType) and _is_ours(value.__name__)
                if is_module and not any(vars(value) is known for known in scopes):
                    scopes.append(vars(value))
    return found


def _names_in(code: CodeType) -> set[str]:
    inner = (_names_in(constant) for constant in code.co_consts if isinstance(constant, CodeType))
    return set(code.co_names).union(*inner)


def _is_ours(module: str | None) -> bool:
    return (module or "").partition(".")[0] == _PACKAGE
