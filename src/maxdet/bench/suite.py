"""A suite's folder: its plan, where each file lies, and what is left to do."""

import shutil
import sys
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import psutil

from maxdet.bench.storage import Record, read_json
from maxdet.runtime import cgroups

_FIRST_RELEASE = "6e11776b113739390b98994080c720a236489131"


@dataclass(frozen=True)
class Suite:
    folder: Path

    @property
    def plan_file(self) -> Path:
        return self.folder / "plan.json"

    @cached_property
    def plan(self) -> Record:
        return read_json(self.plan_file)

    @property
    def settings(self) -> Record:
        return dict(self.plan["settings"])

    @property
    def figures(self) -> Path:
        """figures/NAME for results/NAME; otherwise a folder inside."""
        parts = self.folder.parts
        if "results" not in parts[:-1]:
            return self.folder / "figures"
        last = len(parts) - 2 - parts[-2::-1].index("results")
        return Path(*parts[:last], "figures", *parts[last + 1 :])

    @property
    def is_published(self) -> bool:
        return self.folder.resolve().parent.name == "reference"

    @property
    def has_report(self) -> bool:
        """Of the published suites only the case studies keep more than records and CSV files."""
        return not self.is_published or self.folder.name == "case_studies"

    @property
    def quic(self) -> Path:
        return Path(self.settings["cache"]) / f"quic-{sys.implementation.cache_tag}"

    @property
    def released_commit(self) -> str:
        """A plan from before this key existed ran the first release."""
        return str(self.settings.get("released_commit", _FIRST_RELEASE))

    @property
    def memory_limit(self) -> float:
        """In bytes."""
        room = min(psutil.virtual_memory().total, cgroups.memory_room())
        return 1e9 * (self.settings["memory_limit_gb"] or 0) or 0.9 * room

    def record(self, run: str) -> Path:
        return self.folder / "records" / f"{run}.json"

    def runs(self) -> dict[str, Record]:
        """The records of the planned runs that have been made."""
        return self._made(self.plan["runs"])

    def measurements(self) -> dict[str, Record]:
        return self._made(self.plan.get("measurements", {}))

    def records(self) -> dict[str, Record]:
        return self.runs() | self.measurements()

    def pending(self) -> list[str]:
        """The planned runs and measurements that have no record."""
        planned = [*self.plan["runs"], *self.plan.get("measurements", {})]
        return [name for name in planned if not self.record(name).exists()]

    def _made(self, planned: Record) -> dict[str, Record]:
        return {
            name: read_json(self.record(name)) for name in planned if self.record(name).exists()
        }

    def work(self, stage: str, name: str, suffix: str = ".json") -> Path:
        """An intermediate file. A stage's JSON file is written last, and marks it as done."""
        return self.folder / "work" / stage / f"{name}{suffix}"

    def samples(self, instance: str) -> Path:
        return self.work("samples", instance, ".npy")

    def note(self, stage: str, name: str) -> Record:
        return read_json(self.work(stage, name))

    def instance_of(self, run: str) -> Record:
        return dict(self.plan["instances"][self.plan["runs"][run]["instance"]])

    def forget_what_may_now_succeed(self) -> None:
        """Remove marks of what could not be had, and of runs that hit a limit since raised."""
        for filename in [*self.folder.glob("work/*/*.json"), self.quic / "built.json"]:
            if filename.exists() and read_json(filename).get("status") == "unavailable":
                filename.unlink()
        self.remove_samples()
        for name, record in self.measurements().items():
            if record["status"] != "ok":
                self.record(name).unlink()
        for name, run in self.plan["runs"].items():
            if self.record(name).exists() and self._deserves_retry(run):
                self.record(name).unlink()
                self.work("run", name).unlink(missing_ok=True)

    def _deserves_retry(self, run: Record) -> bool:
        record = read_json(self.record(run["id"]))
        stopped = record.get("stopped_by") or record["status"]
        if stopped == "skipped" and run.get("after"):
            return not self.record(run["after"]).exists()
        if stopped == "skipped":  # it may since have ceased to wait for another run
            return bool(record["message"].startswith("It timed out"))
        if stopped == "timeout":
            return bool(run["time_limit"] > record["time_limit"])
        if stopped == "memory":
            return bool(self.memory_limit > 1.05e6 * record["memory_limit_mb"])
        return bool(stopped == "unavailable")

    def remove_samples(self) -> None:
        shutil.rmtree(self.folder / "work" / "samples", ignore_errors=True)
