"""Expanding the settings into graphs, instances and runs.

Each has an id that ends in a digest of everything its result depends on. Changing a setting
therefore names new files, and adding a line leaves every other name as it was.
"""

import hashlib
import json
import re
from pathlib import Path
from typing import Any

from maxdet.bench.measurements import available_measurements
from maxdet.bench.methods import available_methods
from maxdet.bench.problems.catalogue import DATA_SETS
from maxdet.bench.storage import Record
from maxdet.runtime.errors import InputError

_RUN_OPTIONS = ("problems", "methods", "samples", "seeds", "distort", "alpha")
_GRAPH_FILES = (".mtx", ".gz", ".csv", ".tsv", ".txt", ".edges", ".el")


def make_plan(settings: Record) -> Record:
    plan: Record = {"settings": settings, "graphs": {}, "instances": {}, "runs": {}}
    plan["methods"] = available_methods(settings["plugins"])
    _add_banded(plan, settings["banded"])
    for entry in settings["graphs"]:
        _add_graph(plan, "graphs", entry, settings)
    for entry in settings["screening"]["graphs"]:
        _add_graph(plan, "screening", entry, settings | settings["screening"])
    earlier: dict[int, dict[str, str]] = {seed: {} for seed in settings["seeds"]}
    for entry in settings["data"]["sets"]:
        _add_data(plan, entry, settings["data"], earlier)
    plan["measurements"] = dict(_measurement(entry, settings) for entry in settings["measurements"])
    return plan


def _measurement(entry: str | Record, settings: Record) -> tuple[str, Record]:
    sizes: Record = {"name": entry} if isinstance(entry, str) else dict(entry)
    if (name := sizes.pop("name")) not in (known := available_measurements()):
        raise InputError(
            f"Config key measurements: there is no {name!r}. Choose from {', '.join(known)}."
        )
    measurement = {"name": name, "sizes": sizes, "threads": settings["threads"]}
    return _identify(name, measurement), measurement


def _add_banded(plan: Record, banded: Record) -> None:
    shape = {key: banded[key] for key in ("bandwidth", "drop", "offdiag_scale")}
    for seed in plan["settings"]["seeds"]:
        smaller: dict[str, str] = {}
        for n in sorted(set(banded["sizes"])):
            instance = {"study": "banded", "name": f"banded-{n}", "n": n, "seed": seed, **shape}
            methods = [name for name in banded["methods"] if n <= banded["up_to"].get(name, n)]
            _chain(_add_runs(plan, instance, "MDMC", methods, banded), smaller)


def _add_graph(plan: Record, study: str, entry: str | Record, defaults: Record) -> None:
    entry = {"graph": entry} if isinstance(entry, str) else entry
    options = defaults | {key: entry[key] for key in _RUN_OPTIONS if key in entry}
    graph = _graph({key: value for key, value in entry.items() if key not in _RUN_OPTIONS})
    graph_id = _identify(graph["name"], graph)
    plan["graphs"][graph_id] = graph
    variant = [entry["distort"]] if "distort" in entry else []
    variant += [f"N={entry['samples']}"] if "samples" in entry else []
    variant += [f"alpha={entry['alpha']}"] if "alpha" in entry else []
    for seed in options["seeds"]:
        instance = {"study": study, "name": " ".join([graph["name"], *variant]), "seed": seed}
        instance |= {"graph": graph_id, "samples": options["samples"], "drop": options["drop"]}
        instance |= {"distort": options.get("distort")}
        instance |= {"alpha": float(entry["alpha"])} if "alpha" in entry else {}
        for problem in options["problems"]:
            _add_runs(plan, instance, problem, options["methods"], options)


def _graph(entry: Record) -> Record:
    if "generator" in entry:
        seed = entry.get("seed", 0)
        name = f"generated-{entry['generator']}-{entry['n']}"
        name += (f"-d{entry['degree']}" if "degree" in entry else "") + (f"-{seed}" if seed else "")
        return {"kind": "generated", "name": name, **entry, "seed": seed}
    source = entry["graph"]
    if re.fullmatch(r"[\w-]+/[\w-][\w.-]*", source) and not source.endswith(_GRAPH_FILES):
        group, name = source.split("/")
        return {"kind": "suitesparse", "name": name, "group": group}
    return {"kind": "file", **_local_file(source, "graphs")}


def _local_file(source: str, key: str) -> Record:
    filename = Path(source)
    if not filename.is_file():
        raise InputError(f"Config key {key}: there is no file {source!r}.")
    with filename.open("rb") as file:
        digest = hashlib.file_digest(file, "sha256").hexdigest()
    return {"name": Path(filename.name.removesuffix(".gz")).stem, "path": source, "sha256": digest}


def _add_data(
    plan: Record, entry: Any, defaults: Record, earlier: dict[int, dict[str, str]]
) -> None:
    """`earlier` has, for each seed, each method's last run on the sets before this one."""
    entry = {"set": entry} if isinstance(entry, str) else entry
    if known := DATA_SETS.get(entry["set"]):
        source = {"name": entry["set"], "transform": known.transform}
    elif "alphas" in entry:
        source = _local_file(entry["set"], "data.sets") | {"transform": "none"}
    else:
        raise InputError(
            f"Config key data.sets: {entry['set']!r} is not one of {', '.join(DATA_SETS)}. "
            "Give a file of your own as {set: PATH, alphas: [...]}."
        )
    source["transform"] = entry.get("transform", source["transform"])
    for seed in plan["settings"]["seeds"]:  # the data is fixed, so seeds repeat the timing
        instance = {"study": "data", **source, "seed": seed}
        methods, easier = entry.get("methods", defaults["methods"]), earlier[seed]
        for method in set(easier) - set(defaults["give_up"]):
            del easier[method]
        alphas = entry.get("alphas") or DATA_SETS[entry["set"]].alphas
        for alpha in sorted(set(alphas), reverse=True):
            _chain(_add_runs(plan, instance, "GL", methods, defaults, alpha), easier)


def _chain(runs: list[Record], easier: dict[str, str]) -> None:
    """Make each run wait for its method's last, easier one: if that times out, it is skipped."""
    for run in runs:
        run.setdefault("after", easier.get(run["method"]))  # a case may be listed twice
        easier[run["method"]] = run["id"]


def _add_runs(
    plan: Record,
    instance: Record,
    problem: str,
    methods: list[str],
    study: Record,
    alpha: float | None = None,
) -> list[Record]:
    settings = plan["settings"]
    instance_id = _identify(f"{instance['name']}-s{instance['seed']}", instance)
    if instance_id not in plan["instances"] and any(
        all(other[key] == instance[key] for key in ("study", "name", "seed"))
        for other in plan["instances"].values()
    ):
        raise InputError(f"Two different entries of the config are named {instance['name']!r}.")
    plan["instances"][instance_id] = instance
    tighten = instance["study"] in settings["equal_accuracy"]
    runs = []
    for method in methods:
        if method not in plan["methods"]:
            known = ", ".join(plan["methods"])
            raise InputError(
                f"Config key methods: there is no method {method!r}. Choose from {known}."
            )
        if method in settings["once"] and instance["seed"] != settings["seeds"][0]:
            continue
        run = {"instance": instance_id, "problem": problem, "method": method, "alpha": alpha}
        run |= {"tolerance": settings["tolerance"], "threads": settings["threads"]}
        has_target = tighten and method not in settings["inexact"]
        run |= {"target": settings["target_residual"] if has_target else None}
        if plugin := plan["methods"][method]:
            run["plugin"] = _local_file(plugin, "plugins")["sha256"]
        if method == "released":
            run["released_commit"] = settings["released_commit"]
        run["id"] = _identify(f"{instance['name']}-{problem}-{method}-s{instance['seed']}", run)
        run["time_limit"] = settings["time_limits"].get(method) or study["time_limit"]
        runs.append(plan["runs"].setdefault(run["id"], run))
    return runs


def _identify(label: str, content: Record) -> str:
    """Safe as a file name and in a shell, whatever the label."""
    essence = {key: value for key, value in content.items() if key != "path"}
    digest = hashlib.sha256(json.dumps(essence, sort_keys=True).encode()).hexdigest()[:8]
    return f"{re.sub(r'[^A-Za-z0-9_-]+', '_', label).strip('-')[:80]}-{digest}"
