"""Copying a suite's records to results/reference, and remaking all that is made from them."""

import sys

from maxdet.bench.publishing.pages import write_pages
from maxdet.bench.reporting.outputs import rebuild
from maxdet.bench.reporting.provenance import listed, origins
from maxdet.bench.storage import Record, read_json, write_json
from maxdet.bench.suite import Suite
from maxdet.runtime.errors import InputError


def publish(suite: Suite, *flags: str) -> None:
    """With --force, a suite that is incomplete or mixed is published too, and flagged as such."""
    if set(flags) - {"--force"}:
        raise InputError(f"publish takes one suite and the option --force, not {' '.join(flags)}.")
    if suite.is_published:
        raise InputError(f"{suite.folder} is published already.")
    if (objection := _objection(suite)) and not flags:
        raise InputError(f"{suite.folder} is not published: {objection}. --force overrules this.")
    reference = suite.folder.parent / "reference"
    target = Suite(reference / suite.folder.name)
    # Everything is read first, so that a damaged file costs no published one.
    files = {target.record(name): record for name, record in suite.records().items()}
    for name in ("equivalence.json", "compilation.json"):
        if (suite.folder / name).exists():
            files[target.folder / name] = read_json(suite.folder / name)
    local: Record = {"mirror": None, "cache": ".cache", "scheduler": None, "only": []}
    files[target.plan_file] = suite.plan | {"settings": suite.settings | local}
    for filename, content in files.items():
        write_json(filename, content)
    for stale in set(target.folder.rglob("*.json")) - set(files):
        stale.unlink()
    rebuild(target)
    write_pages(Suite(reference))
    print(f"Published {target.folder}", file=sys.stderr)


def _objection(suite: Suite) -> str | None:
    records = suite.records().values()
    if pending := suite.pending():
        return f"{len(pending)} of its runs have not been made"
    if len(found := origins(records)) > 1:
        return f"its records are mixed ({listed(found)})"
    if lacking := [record for record in records if record["status"] == "unavailable"]:
        return f"{len(lacking)} of its runs are unavailable ({lacking[0]['message']})"
    return None
