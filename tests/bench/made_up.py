"""Suites of made-up records."""

from maxdet.bench.storage import write_json
from maxdet.bench.suite import Suite


def make_suite(folder, rows, measurements=()):
    suite = Suite(folder)
    runs = {f"run{k}": row for k, row in enumerate(rows)}
    others = {record["name"]: record for record in measurements}
    plan = {"settings": {"suite": "made-up", "equivalence": False}, "runs": dict.fromkeys(runs)}
    write_json(suite.plan_file, plan | {"measurements": dict.fromkeys(others)})
    for name, row in (runs | others).items():
        write_json(suite.record(name), {"status": "ok", "seed": 0, "versions": {}} | row)
    return suite
