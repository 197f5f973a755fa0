"""The reference run: its parts one after another, each suite published once it is whole."""

import itertools
import json
import os
import sys
from pathlib import Path

from maxdet.bench.console.launch import launch, with_config
from maxdet.bench.publishing.parts import Part, parts, parts_table
from maxdet.bench.publishing.publish import publish
from maxdet.bench.reporting.provenance import listed, origin_of, origins
from maxdet.bench.running.machine import describe_machine
from maxdet.bench.suite import Suite
from maxdet.bench.workflow import BLAS_OVERRIDES
from maxdet.runtime.errors import InputError


def run_reference(words: list[str]) -> int:
    """`words` name parts or their suites, by default all, and then options for Snakemake."""
    if words == ["--list"]:
        print((table := parts_table()).to_text(), table.caption, sep="\n")
        return 0
    names = list(itertools.takewhile(lambda word: not word.startswith("-"), words))
    options, chosen, status = words[len(names) :], _named(names), 0
    for name in BLAS_OVERRIDES:
        if os.environ.pop(name, None):
            print(f"{name} is ignored, since it can halve a baseline's speed.", file=sys.stderr)
    folders = [Path("results") / part.suite for part in chosen]
    for k, (part, folder) in enumerate(zip(chosen, folders, strict=True)):
        _refuse_to_mix(folders[k:])
        print(f"Part {part.name}: about {part.minutes} minutes.", file=sys.stderr)
        settings = f"suite={part.suite}", f"only={json.dumps(part.only)}"
        if failure := launch(with_config(options, *settings)):
            return failure
        if not Suite(folder).pending() and not {"-n", "--dry-run", "--dryrun"} & set(options):
            try:
                publish(Suite(folder))
            except InputError as error:  # one missing peer need not cost the other parts
                print(f"maxdet: {error}", file=sys.stderr)
                status = 2
    return status


def _named(names: list[str]) -> list[Part]:
    known, chosen = parts(), list[Part]()
    for name in names:
        if not (found := [part for part in known if name in (part.name, part.suite)]):
            choices = ", ".join(part.name for part in known)
            raise InputError(f"There is no part {name!r}. Choose from {choices}.")
        chosen += found
    return chosen or known


def _refuse_to_mix(folders: list[Path]) -> None:
    """Before hours are spent on a suite that could not be published."""
    commit, cpu = here = origin_of(describe_machine())
    for suite in map(Suite, folders):
        if suite.plan_file.exists() and set(found := origins(suite.records().values())) - {here}:
            raise InputError(
                f"{suite.folder} has records that do not match this run, of commit {commit} on "
                f"{cpu}: {listed(found)}. Move that folder away to start the suite afresh."
            )
