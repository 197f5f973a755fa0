"""Following Snakemake's output: all of it goes to a log, and its gist to the screen."""

import os
import re
import sys
from collections import deque
from contextlib import suppress
from pathlib import Path

from tqdm import tqdm

from maxdet.bench.console.messages import REPORT_IS, RESULTS_GO_TO
from maxdet.bench.reporting.formats import printable
from maxdet.bench.suite import Suite

_MOST_WARNINGS, _MOST_FAILURES, _LOG_TAIL = 8, 3, 10
_BAR = "{percentage:3.0f}%|{bar:20}| {n_fmt}/{total_fmt} jobs, {elapsed} {desc}"


class Transcript:
    def __init__(self) -> None:
        self.suite: Suite | None = None
        self.finished = False  # the workflow ran to its end, or had nothing left to do
        self._unwritten: list[str] = []
        self._tail: deque[str] = deque(maxlen=2 * _LOG_TAIL)
        self._warnings: list[str] = []
        self._failed_logs: dict[str, None] = {}
        self._rule = self._job = ""
        self._tenths = 0
        self._bar: tqdm | None = None

    @property
    def log(self) -> Path | None:
        return self.suite.folder / "logs" / "snakemake.log" if self.suite else None

    def read(self, line: str) -> None:
        text = line.rstrip()
        if text.startswith(RESULTS_GO_TO) and not self.suite:
            self.suite = Suite(Path(os.path.relpath(text.removeprefix(RESULTS_GO_TO))))
        elif text.startswith("Warning: "):
            self.warn(text.removeprefix("Warning: "))
        elif text.startswith((REPORT_IS, "Nothing to be done")):
            self.finished = True
        elif found := re.fullmatch(r"(?:local)?rule (\w+):", text):
            self._rule = found[1]
            self._show(self._rule)
        elif found := re.fullmatch(r" +wildcards: \w+=([\w-]+?)(-[0-9a-f]{8})?(, .*)?", text):
            self._show(f"{self._rule} {found[1]}")
        elif found := re.fullmatch(r"total +(\d+)", text):
            self._advance(0, int(found[1]))
        elif found := re.match(r"(\d+) of (\d+) steps ", text):
            self._advance(int(found[1]), int(found[2]))
        elif found := re.fullmatch(r" +log: (.+) \(check log file.*", text):
            self._failed_logs[found[1]] = None
        elif text and not re.match(r"Using .*profile", text):
            self._tail.append(text)
        self._write(line)

    def warn(self, message: str) -> None:
        if message not in self._warnings:
            self._warnings.append(message)
            if len(self._warnings) <= _MOST_WARNINGS:
                tqdm.write(f"Warning: {printable(message)}", file=sys.stderr)
            elif len(self._warnings) == _MOST_WARNINGS + 1:
                tqdm.write("The report lists further warnings.", file=sys.stderr)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()

    def failure(self) -> list[str]:
        """The end of each failed job's log or, if no job left one, of Snakemake's own output."""
        lines = []
        for filename in list(self._failed_logs)[:_MOST_FAILURES]:
            with suppress(OSError):
                if tail := Path(filename).read_text(errors="replace").splitlines()[-_LOG_TAIL:]:
                    lines += [f"A job failed. Its log, {filename}, ends:"]
                    lines += [f"    {printable(line)}" for line in tail]
        lines = lines or list(map(printable, self._tail))
        if self.log:
            lines.append(f"The whole log is {self.log}")
        return lines

    def _write(self, line: str) -> None:
        self._unwritten.append(line)
        if self.log:
            with suppress(OSError):  # a full disk is for the jobs to report
                self.log.parent.mkdir(exist_ok=True)
                with self.log.open("a", encoding="utf-8") as file:
                    file.writelines(self._unwritten)
            self._unwritten.clear()

    def _show(self, job: str) -> None:
        self._job = job
        if self._bar is not None:
            self._bar.set_description_str(job)

    def _advance(self, done: int, total: int) -> None:
        if not sys.stderr.isatty():
            if (tenths := 10 * done // max(total, 1)) > self._tenths:
                self._tenths = tenths
                print(f"{done} of {total} jobs done: {self._job}", file=sys.stderr, flush=True)
            return
        if self._bar is None:
            self._bar = tqdm(total=total, bar_format=_BAR, dynamic_ncols=True, leave=False)
        self._bar.total, self._bar.n = total, done
        self._bar.refresh()
