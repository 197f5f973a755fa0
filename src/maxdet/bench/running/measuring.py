"""The stage that makes one of `measurements/`, and writes its record."""

import inspect
import traceback
from importlib import import_module

import maxdet
from maxdet.bench.problems.download import Unavailable
from maxdet.bench.running.machine import describe_blas, describe_machine
from maxdet.bench.running.r_script import r_versions
from maxdet.bench.storage import Record, write_json
from maxdet.bench.suite import Suite


def make_measurement(suite: Suite, name: str, threads: str) -> None:
    entry = suite.plan["measurements"][name]
    record: Record = {"study": "measurements", **entry, "threads": int(threads), "figures": []}
    try:
        module = import_module(f"maxdet.bench.measurements.{entry['name']}")
        record["description"] = inspect.getdoc(module)
        with maxdet.use_threads(int(threads)):
            for figure in module.measure(suite.settings, **entry["sizes"]):
                record["figures"].append(figure._asdict())
        record["status"] = "ok"
    except (Unavailable, ImportError) as error:
        record |= {"status": "unavailable", "message": str(error)}
    except Exception as error:  # as with a method, it costs one record
        traceback.print_exc()
        record |= {"status": "error", "message": f"{type(error).__name__}: {error}"[:500]}
    record |= {"blas": describe_blas()} | describe_machine(r_versions())
    write_json(suite.record(name), record)
