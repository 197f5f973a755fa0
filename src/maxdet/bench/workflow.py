"""What the Snakefile asks: each job's missing inputs, and its resources.

Only files that do not exist are ever requested. Remaking the temporary samples, or changing a rule,
therefore cannot make Snakemake repeat a finished run.
"""

import os
import shlex
import sys
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

from maxdet.bench.console.messages import REPORT_IS, RESULTS_GO_TO, troubles
from maxdet.bench.plan import make_plan
from maxdet.bench.settings import load_settings
from maxdet.bench.storage import Record, write_json
from maxdet.bench.suite import Suite
from maxdet.runtime.errors import InputError
from maxdet.runtime.threads import usable_cores

BLAS_OVERRIDES = ("OPENBLAS_CORETYPE", "OPENBLAS_L2_SIZE")


def _missing(*filenames: Path) -> list[str]:
    return [str(filename) for filename in filenames if not filename.exists()]


class Workflow:
    def __init__(self, root: str, config: Record, is_main_process: bool) -> None:
        try:
            settings = load_settings(Path(root), config)
            self.suite = Suite(Path("results") / settings["suite"])
            if is_main_process:
                write_json(self.suite.plan_file, make_plan(settings))
                self.suite.forget_what_may_now_succeed()
                print(f"{RESULTS_GO_TO}{self.suite.folder.resolve()}", file=sys.stderr)
        except InputError as error:
            print(f"maxdet: {error}", file=sys.stderr)
            raise SystemExit(2) from None
        self.settings, self.plan = settings, self.suite.plan
        self._may_warn_of_threads = is_main_process
        self.command = shlex.join([sys.executable, "-m", "maxdet.bench", str(self.suite.folder)])
        if is_main_process and (found := [name for name in BLAS_OVERRIDES if name in os.environ]):
            _warn(f"{' and '.join(found)} can halve a baseline's speed: unset for fair timings.")

    def file(self, name: str) -> str:
        return str(self.suite.folder / name)

    def pending_records(self, _: Any) -> list[str]:
        return [
            str(self.suite.record(name))
            for name in self.suite.pending()
            if any(fnmatchcase(name, pattern) for pattern in self.settings["only"] or "*")
        ]

    def table1(self) -> list[str]:
        """A suite's other tables depend on how its runs end, so no rule can promise them."""
        studies = {self.suite.instance_of(run)["study"] for run in self.plan["runs"]}
        is_certain = "graphs" in studies and not self.settings["only"]
        return [self.file(f"table1.{suffix}") for suffix in ("csv", "md", "tex") if is_certain]

    def pattern(self, kind: str) -> str:
        """What matches the names of the planned measurements, or of anything else."""
        names = "|".join(self.plan["measurements"]) or "/"
        return names if kind == "measurement" else rf"(?!(?:{names})\.json)[\w-]+"

    def pending_equivalence(self, _: Any) -> list[str]:
        is_wanted = self.settings["equivalence"]
        return _missing(self.suite.folder / "equivalence.json") if is_wanted else []

    def compiled(self, _: Any) -> list[str]:
        return _missing(self.suite.folder / "compilation.json")

    def graph(self, wildcards: Any) -> list[str]:
        graph = self.plan["instances"][wildcards.instance].get("graph")
        return _missing(self.suite.work("graph", graph)) if graph else []

    def instance(self, wildcards: Any) -> list[str]:
        return _missing(self.suite.work("instance", wildcards.instance))

    def alpha_inputs(self, wildcards: Any) -> list[str]:
        return [*self.instance(wildcards), str(self.suite.samples(wildcards.instance))]

    def _problem(self, name: str) -> list[str]:
        run = self.plan["runs"][name]
        needed = _missing(self.suite.work("instance", run["instance"]))
        if "graph" in self.suite.instance_of(name):
            needed += _missing(self.suite.work("alpha", f"{run['instance']}.{run['problem']}"))
            needed += [str(self.suite.samples(run["instance"]))]
        return needed

    def run_inputs(self, wildcards: Any) -> list[str]:
        run = self.plan["runs"][wildcards.run]
        tools = [self.suite.quic / "built.json"] if run["method"].startswith("quic") else []
        tools += [self.suite.record(run["after"])] if run.get("after") else []
        return self._problem(wildcards.run) + self.compiled(wildcards) + _missing(*tools)

    def score_inputs(self, wildcards: Any) -> list[str]:
        return self._problem(wildcards.run) + _missing(self.suite.work("run", wildcards.run))

    def threads(self, cores: int | None) -> int:
        """`cores` is Snakemake's, to which it cuts every job. On a cluster there may be none."""
        threads = int(self.settings["threads"] or cores or usable_cores())
        if cores and threads > cores and self._may_warn_of_threads:
            self._may_warn_of_threads = False
            _warn(f"threads={threads} is cut to {cores}: raise --cores, or lower threads.")
        return threads

    def memory_mb(self) -> int:
        return int(self.suite.memory_limit / 1e6)

    def minutes(self, wildcards: Any) -> int:
        """For a scheduler: the run's attempts at their limit, with time to load and to score."""
        run = self.plan["runs"][wildcards.run]
        return int(run["time_limit"] * (10 if run["target"] else 1) / 60) + 30

    def finish(self) -> None:
        self.suite.remove_samples()
        for message in troubles(self.suite):
            _warn(message)
        if (report := self.suite.folder / "report.html").exists():
            print(f"{REPORT_IS}{report}", file=sys.stderr)


def _warn(message: str) -> None:
    print(f"Warning: {message}", file=sys.stderr)
