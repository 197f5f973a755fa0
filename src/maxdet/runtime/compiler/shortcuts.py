"""Work that Numba would repeat or waste while it compiles a kernel. None of it changes the code."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from numba.core.cpu import CPUContext
from numba.core.targetconfig import ConfigStack
from numba.core.types.functions import BaseFunction

_resolve_call = BaseFunction.get_call_type
_resolved: dict[tuple[Any, ...], tuple[Any, Any]] = {}


@contextmanager
def shortcuts() -> Iterator[None]:
    """The caller holds Numba's compiler lock, so nobody else's functions are compiled meanwhile."""
    with (
        _without_garbage_collection(),
        replaced(BaseFunction, "get_call_type", _resolve_call_once),
        # Numba wraps its own functions for callers in C, of which there are none.
        replaced(CPUContext, "create_cfunc_wrapper", lambda *_: None),
    ):
        yield


@contextmanager
def replaced(owner: Any, name: str, value: Any) -> Iterator[None]:
    before = getattr(owner, name)
    setattr(owner, name, value)
    try:
        yield
    finally:
        setattr(owner, name, before)


def _resolve_call_once(function: Any, context: Any, args: Any, kws: Any) -> Any:
    """Numba tries every overload of `+` or `[]` anew, for each use, in each round of inference."""
    flags = ConfigStack.top_or_none()
    inherited = flags and (flags.nrt, flags.error_model, frozenset(flags.fastmath.flags))
    key = function, context, tuple(args), tuple(dict(kws).items()), inherited
    if key not in _resolved:
        if (signature := _resolve_call(function, context, args, kws)) is None:
            return None
        _resolved[key] = signature, function._impl_keys[signature.args]
    signature, implementation = _resolved[key]
    function._impl_keys[signature.args] = implementation
    return signature


@contextmanager
def _without_garbage_collection() -> Iterator[None]:
    """Numba makes millions of objects, which the collector would look through again and again."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
