"""Everything that a program written against maxdet may name, as plain data."""

import argparse
import dataclasses
import inspect
import pkgutil
from unittest import mock

import numpy as np
import yaml

import maxdet
import maxdet.sklearn
from maxdet.bench import datasets, measurements, task
from maxdet.bench.methods import available_methods
from maxdet.bench.problems.catalogue import DATA_SETS
from maxdet.bench.root import workflow_root
from maxdet.cli.parser import parse


def describe():
    """The names that exist, and the parameters of those that can be called."""
    public = {f"maxdet.{name}": getattr(maxdet, name) for name in maxdet.__all__}
    public |= {f"sklearn.{name}": getattr(maxdet.sklearn, name) for name in maxdet.sklearn.__all__}
    public |= {f"datasets.{name}": value for name, value in _own_functions(datasets).items()}
    public |= {f"task.{name}": getattr(task, name) for name in ("Task", "Estimate", "FORBIDDEN")}
    samples = np.random.default_rng(0).standard_normal((40, 3)).cumsum(axis=1)
    public["PathPoint"] = type(maxdet.graphical_lasso_path(samples, 2).points[0])
    ring = np.eye(4) + 0.3 * (np.roll(np.eye(4), 1, 0) + np.roll(np.eye(4), 1, 1))
    public["NewtonStep"] = type(maxdet.complete(ring).history[0])
    for name, kind in list(public.items()):
        if inspect.isclass(kind):
            public |= {f"{name}.{member}": value for member, value in _members(kind).items()}
    names = [*public, *_flags(), *_config_keys()]
    estimators = {
        "maxdet.GraphicalLasso": maxdet.GraphicalLasso(),
        "maxdet.GraphicalLassoCV": maxdet.GraphicalLassoCV(alphas=[2.0, 0.0]),
        "maxdet.GraphicalLassoSelect": maxdet.GraphicalLassoSelect(alphas=[2.0, 0.5]),
        "sklearn.GraphicalLasso": maxdet.sklearn.GraphicalLasso(),
        "sklearn.GraphicalLassoCV": maxdet.sklearn.GraphicalLassoCV(alphas=[2.0, 0.5]),
    }
    for name, estimator in estimators.items():
        names += [f"{name}().{key}" for key in _fitted(estimator, samples)]
    names += [f"maxdet.InfeasibleError().{key}" for key in vars(maxdet.InfeasibleError(""))]
    names += [f"suite {file.stem}" for file in workflow_root().glob("config/suites/*.yaml")]
    names += [f"method {name}" for name in available_methods([])]
    names += [f"measurement {found.name}" for found in pkgutil.iter_modules(measurements.__path__)]
    names += [f"data set {name}" for name in DATA_SETS]
    signatures = {name: _parameters(value) for name, value in public.items()}
    return {"names": sorted(names), "signatures": {k: v for k, v in signatures.items() if v}}


def _own_functions(module):
    functions = inspect.getmembers(module, inspect.isfunction)
    return {k: f for k, f in functions if k[0] != "_" and f.__module__ == module.__name__}


def _members(kind):
    fields = [f.name for f in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    ours = [base for base in kind.__mro__ if base.__module__.startswith("maxdet")]
    names = {*fields, *(name for base in ours for name in vars(base))}
    return {name: getattr(kind, name, None) for name in sorted(names) if name[0] != "_"}


def _fitted(estimator, samples):
    return [key for key in vars(estimator.fit(samples)) if key[0] != "_"]


def _parameters(value):
    if not (inspect.isroutine(value) or inspect.isclass(value)) or not callable(value):
        return []
    try:
        parameters = inspect.signature(value).parameters.values()
    except ValueError:  # an exception with the built-in constructor
        return []
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)] for p in parameters
    ]


def _flags():
    with mock.patch.object(argparse.ArgumentParser, "parse_args", lambda parser, *_: parser):
        top = parse([])
    (commands,) = (a.choices for a in top._actions if isinstance(a.choices, dict))
    for command, parser in {"": top, **commands}.items():
        for action in parser._actions:
            for flag in action.option_strings or [action.dest]:
                yield f"$ maxdet {command} {flag}"
                yield from (f"$ maxdet {command} {flag} {word}" for word in action.choices or [])


def _config_keys():
    schema = yaml.safe_load((workflow_root() / "workflows/schemas/config.yaml").read_text())

    def walk(node, place):
        node = schema["$defs"][node["$ref"].split("/")[-1]] if "$ref" in node else node
        yield place
        yield from (f"{place}={word}" for word in node.get("enum", []))
        for key, child in node.get("properties", {}).items():
            yield from walk(child, f"{place}.{key}")
        if "items" in node:
            yield from walk(node["items"], f"{place}[]")

    return walk(schema, "config")
