"""The configuration: defaults, then the suite, then the environment, then the command line."""

import difflib
import os
import re
from pathlib import Path
from typing import Any

import jsonschema
import yaml

from maxdet.bench.storage import Record
from maxdet.io.source import read_text
from maxdet.runtime.errors import InputError


def load_settings(root: Path, overrides: Record) -> Record:
    """`root` holds the Snakefile. A suite is one of its own, or the path of a YAML file."""
    defaults = read_yaml(root / "config" / "config.yaml")
    suite = str(overrides.get("suite", defaults["suite"]))
    is_file = suite.lower().endswith((".yaml", ".yml"))
    filename = Path(suite) if is_file else root / "config" / "suites" / f"{suite}.yaml"
    if not is_file and not filename.exists():
        known = ", ".join(sorted(file.stem for file in (root / "config" / "suites").glob("*.yaml")))
        raise InputError(
            f"suite: there is no suite {suite!r}. Choose from {known}, or a .yaml file."
        )
    settings = defaults
    for layer in (read_yaml(filename), _environment(), _typed(overrides)):
        settings = _merged(settings, layer)
    settings["suite"] = filename.stem
    _validate(settings, read_yaml(root / "workflows" / "schemas" / "config.yaml"))
    return settings


class _Loader(yaml.SafeLoader):
    """Reads 1e-7 as a number, as YAML 1.2 does, and refuses a key that is given twice."""

    def construct_mapping(self, node: Any, deep: bool = False) -> Any:
        keys = [key.value for key, _ in node.value]
        for k, (key, _) in enumerate(node.value):
            if key.value in keys[:k]:
                raise yaml.YAMLError(f"the key {key.value!r} is given twice{key.start_mark}")
        return super().construct_mapping(node, deep)


_Loader.add_implicit_resolver(
    "tag:yaml.org,2002:float", re.compile(r"^[-+]?\d+\.?\d*[eE][-+]?\d+$"), list("-+0123456789")
)


def read_yaml(filename: Path) -> Record:
    try:
        content = yaml.load(read_text(filename), _Loader)
    except yaml.YAMLError as error:
        raise InputError(f"{filename} is not valid YAML: {' '.join(str(error).split())}") from error
    if not isinstance(content, dict):
        raise InputError(f"{filename} must hold keys and values.")
    return content


def _environment() -> Record:
    found: Record = {}
    if mirror := os.environ.get("MAXDET_MIRROR"):
        found["mirror"] = mirror
    if offline := os.environ.get("MAXDET_OFFLINE"):
        found["offline"] = offline.lower() not in ("0", "false", "no")
    return found


def _typed(value: Any, nested: bool = False) -> Any:
    """Snakemake leaves the numbers inside a list or a mapping of --config as text."""
    if isinstance(value, dict):
        return {
            key: _typed(item, nested or not isinstance(item, str)) for key, item in value.items()
        }
    if isinstance(value, list):
        return [_typed(item, True) for item in value]
    is_number = nested and isinstance(value, str) and re.fullmatch(r"[\d.]+([eE][-+]?\d+)?", value)
    return yaml.load(value, _Loader) if is_number else value


def _merged(base: Record, layer: Record) -> Record:
    merged = dict(base)
    for key, value in layer.items():
        nested = isinstance(value, dict) and isinstance(base.get(key), dict)
        merged[key] = _merged(base[key], value) if nested else value
    return merged


def _validate(settings: Record, schema: Record) -> None:
    errors = jsonschema.Draft202012Validator(schema).iter_errors(settings)
    if (error := jsonschema.exceptions.best_match(errors)) is None:
        return
    steps = (f"[{step}]" if isinstance(step, int) else f".{step}" for step in error.absolute_path)
    place, message = "".join(steps), error.message
    if error.validator == "additionalProperties":
        known = list(error.schema["properties"])
        key = next(str(key) for key in error.instance if key not in known)
        close = difflib.get_close_matches(key, known, 1)
        place += f".{key}"
        message = "unknown key" + (f"; did you mean {close[0]!r}?" if close else ".")
    raise InputError(f"Config key {place.lstrip('.')}: {message}")
