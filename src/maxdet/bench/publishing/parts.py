"""What `config/reference.yaml` says: the parts of the reference run."""

from typing import NamedTuple

from maxdet.bench.reporting.formats import Table
from maxdet.bench.root import workflow_root
from maxdet.bench.settings import read_yaml


class Part(NamedTuple):
    name: str
    suite: str
    minutes: int
    only: list[str]  # patterns for the names of its runs; none for all that are left


def parts() -> list[Part]:
    reference = read_yaml(workflow_root() / "config" / "reference.yaml")
    return [
        Part(name, entry.get("suite", name), entry["minutes"], entry.get("only", []))
        for name, entry in reference["parts"].items()
    ]


def parts_table() -> Table:
    rows = [[part.name, part.suite, str(part.minutes)] for part in parts()]
    caption = f"In all, about {sum(part.minutes for part in parts())} minutes on two cores."
    return Table("parts", "The reference run", caption, ["part", "suite", "minutes"], rows)
