"""The methods of the joint model, one file each. docs/joint.md says what such a file holds."""

import pkgutil
from importlib import import_module
from types import ModuleType

from maxdet.runtime.errors import InputError

OURS = "maxdet"


def load_joint_method(name: str) -> ModuleType:
    known = [found.name for found in pkgutil.iter_modules(__path__)]
    if name not in known:
        raise InputError(f"There is no joint method {name!r}: choose from {', '.join(known)}.")
    return import_module(f"{__name__}.{name}")
