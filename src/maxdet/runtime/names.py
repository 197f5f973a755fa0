"""Public names, which stay the same when the code behind them moves."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any, TypeVar

Kind = TypeVar("Kind", bound=type)

# Modules that pickles and programs of version 1 name, and where their contents are now.
OLD_MODULES = {
    "maxdet.compiling": "maxdet.fitting.compiling",
    "maxdet.covariance": "maxdet.screening",
    "maxdet.covariance.kernels": "maxdet.screening.kernels.choice",
    "maxdet.covariance.precomputed": "maxdet.problem.precomputed",
    "maxdet.covariance.samples": "maxdet.problem.samples",
    "maxdet.covariance.screening": "maxdet.screening.screen",
    "maxdet.covariance.thresholding": "maxdet.screening.thresholding",
    "maxdet.errors": "maxdet.runtime.errors",
    "maxdet.lasso": "maxdet.fitting.lasso",
    "maxdet.pairs": "maxdet.problem.pairs",
    "maxdet.path": "maxdet.fitting.path",
    "maxdet.result": "maxdet.estimate.result",
    "maxdet.solvers.dual_newton": "maxdet.solvers.mdmc.dual_newton",
    "maxdet.solvers.exact.certificate": "maxdet.solvers.exact.certify",
}


def public(kind: Kind) -> Kind:
    """Have pickles and tracebacks call this class ``maxdet.NAME``."""
    kind.__module__ = "maxdet"
    return kind


class _OldModules:
    """Imports an old module's name as a view of the module that replaced it."""

    def find_spec(self, name: str, *_: Any) -> ModuleSpec | None:
        loader: Any = self
        return ModuleSpec(name, loader, is_package=True) if name in OLD_MODULES else None

    def create_module(self, spec: ModuleSpec) -> None:
        """The default will do."""

    def exec_module(self, module: ModuleType) -> None:
        contents = vars(import_module(OLD_MODULES[module.__name__]))
        vars(module).update({key: item for key, item in contents.items() if key[:2] != "__"})


def answer_to_old_names() -> None:
    # First in line, since an upgrade can leave an old package's folder behind.
    sys.meta_path.insert(0, _OldModules())
