"""The methods, one file each. docs/benchmark.md says what such a file holds."""

import pkgutil
import sys
from importlib import import_module, util
from pathlib import Path
from types import ModuleType

from maxdet.runtime.errors import InputError


def available_methods(plugins: list[str]) -> dict[str, str | None]:
    """Each method's name, with its file if it is a user's. Nothing is imported."""
    methods: dict[str, str | None] = {found.name: None for found in pkgutil.iter_modules(__path__)}
    for plugin in plugins:
        if (name := Path(plugin).stem) in methods:
            raise InputError(f"Config key plugins: there already is a method {name!r}.")
        methods[name] = plugin
    return methods


def load_method(name: str, plugin: str | None) -> ModuleType:
    if plugin is None:
        return import_module(f"{__name__}.{name}")
    spec = util.spec_from_file_location(f"maxdet_plugin_{name}", plugin)
    if spec is None or spec.loader is None:
        raise InputError(f"{plugin} is not a Python file.")
    module = sys.modules[spec.name] = util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module
