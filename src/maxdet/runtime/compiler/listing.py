"""A list of kernels with their argument types, from which they can be compiled in any order.

It is only a hint. A line that no longer suits its kernel is passed over.
"""

import json
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import reduce
from importlib import import_module
from typing import Any

from numba import types

from maxdet.runtime.compiler.claims import without_waiting


def kernels_in_use() -> list[Any]:
    """Those that Python has called in this process."""
    modules = [module for name, module in sys.modules.items() if name.startswith("maxdet.")]
    members = (member for module in modules for member in vars(module).values())
    kernels = {id(member): member for member in members if hasattr(type(member), "signatures")}
    return [kernel for kernel in kernels.values() if kernel.signatures]


def listed(kernels: list[Any]) -> str:
    """A line for each compiled version. The largest come first, as they take longest."""
    sizes = {
        json.dumps([_name_of(kernel), *map(_written, signature)]): kernel._cache.size(signature)
        for kernel in kernels
        for signature in kernel.signatures
    }
    return "".join(f"{line}\n" for line in sorted(sizes, key=lambda line: -sizes[line]))


def compile_listed(text: str) -> Iterator[bool]:
    """Compile a line at each step, unless another process is doing so."""
    for line in text.splitlines():
        # Whatever fails here fails again, and is reported, if the kernel is really needed.
        with suppress(Exception), without_waiting():
            name, *arguments = json.loads(line)
            _named(name).compile(tuple(map(_read, arguments)))
        yield True


def _name_of(definition: Any) -> str:
    return f"{definition.__module__}:{definition.__qualname__}"


def _named(name: str) -> Any:
    module, _, inside = name.partition(":")
    return reduce(getattr, inside.split("."), import_module(module))


def _written(kind: Any) -> Any:
    if isinstance(kind, types.NamedTuple | types.NamedUniTuple):
        return {_name_of(kind.instance_class): [*map(_written, kind.types)]}
    if isinstance(kind, types.Tuple | types.UniTuple):
        return [*map(_written, kind.types)]
    if isinstance(kind, types.Array):
        return f"{kind.dtype} {kind.ndim} {kind.layout} {'rw' if kind.mutable else 'r'}"
    return str(kind)


def _read(written: Any) -> Any:
    if isinstance(written, dict):
        ((name, fields),) = written.items()
        return types.BaseTuple.from_types([*map(_read, fields)], _named(name))
    if isinstance(written, list):
        return types.BaseTuple.from_types([*map(_read, written)])
    name, *of_array = written.split()
    number = types.boolean if name == "bool" else getattr(types, name)
    if not of_array:
        return number
    dimensions, layout, access = of_array
    return types.Array(number, int(dimensions), layout, readonly=access == "r")
