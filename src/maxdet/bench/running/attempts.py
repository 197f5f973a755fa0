"""The stage that runs a method, tightening its tolerance where accuracy must be equal."""

import itertools
import os
import shutil
import sys

from maxdet.bench.running.builds import COMMIT_VARIABLE
from maxdet.bench.running.machine import describe_machine
from maxdet.bench.running.quic_build import FOLDER_VARIABLE
from maxdet.bench.running.supervisor import ESTIMATE, SCRATCH_VARIABLE, supervise
from maxdet.bench.storage import Record, read_json, write_json
from maxdet.bench.suite import Suite
from maxdet.runtime.threads import thread_count

FINISHED = ("ok", "not_converged")
THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "NUMBA_NUM_THREADS",
)
_WORTH_THREADS = 700  # variables: GGLasso is quicker on one thread at 450, and on two at 1,000
_ATTEMPTS_IN_VAIN = 4  # in a row that do not halve the residual, after which the method is stuck


def threads_for_a_rival(n: int) -> dict[str, str]:
    """The environment in which a rival in Python that does dense algebra on n variables is fastest.

    NumPy and SciPy each have a BLAS, whose idle threads would spin against those of the other.
    """
    threads = thread_count() if n >= _WORTH_THREADS else 1
    return dict.fromkeys(THREAD_VARIABLES, str(threads)) | {"OPENBLAS_THREAD_TIMEOUT": "4"}


def run_method(suite: Suite, name: str, threads: str) -> None:
    outcome = _excuse(suite, name) or _attempts(suite, name, threads)
    limits = {"time_limit": suite.plan["runs"][name]["time_limit"], "threads": int(threads)}
    limits["memory_limit_mb"] = suite.memory_limit / 1e6
    machine = describe_machine(outcome.pop("versions", None))
    write_json(suite.work("run", name), outcome | limits | {"machine": machine})


def _excuse(suite: Suite, name: str) -> Record | None:
    run = suite.plan["runs"][name]
    if "status" in (facts := suite.note("instance", run["instance"])):
        return facts
    easier = read_json(suite.record(run["after"])) if run.get("after") else {}
    if easier.get("status") == "skipped":
        return {"status": "skipped", "message": easier["message"]}
    if "timeout" in (easier.get("status"), easier.get("stopped_by")):
        where = "at a larger alpha" if run["alpha"] else "on a smaller size"
        if easier["instance"] != suite.instance_of(name)["name"] and run["alpha"]:
            where = f"on {easier['instance']}, an easier set"
        return {"status": "skipped", "message": f"It timed out {where}."}
    return None


def _attempts(suite: Suite, name: str, threads: str) -> Record:
    run, scratch = suite.plan["runs"][name], suite.work("scratch", name, "")
    estimate = suite.work("run", name, ".npz")
    estimate.parent.mkdir(parents=True, exist_ok=True)
    environment = os.environ | dict.fromkeys(THREAD_VARIABLES, threads)
    environment |= {FOLDER_VARIABLE: str(suite.quic), SCRATCH_VARIABLE: str(scratch)}
    environment[COMMIT_VARIABLE] = suite.released_commit
    worker = [sys.executable, "-m", "maxdet.bench.running.worker", str(suite.folder), name]
    best: Record = {}
    history, in_vain = [], 0
    for number in itertools.count():
        shutil.rmtree(scratch, ignore_errors=True)
        scratch.mkdir(parents=True)
        command = [*worker, str(scratch), str(number)]
        outcome = supervise(command, environment, scratch, run["time_limit"], suite.memory_limit)
        if outcome["status"] not in FINISHED:
            best = best | {"stopped_by": outcome["status"]} if best else outcome
            break
        can_tighten = outcome.pop("can_tighten")
        outcome.pop("scores", None)  # only the scorer gives them, never a method's details
        if run["target"]:
            from maxdet.bench.running.scoring import score_run

            outcome["scores"] = score_run(suite, name, scratch / ESTIMATE)
            outcome["residual"] = outcome["scores"].get("residual")
            history.append({key: outcome[key] for key in ("tol", "seconds", "residual")})
        in_vain = 0 if _residual(outcome) <= _residual(best) / 2 else in_vain + 1
        if not best or _residual(outcome) < _residual(best):
            best = outcome
            (scratch / ESTIMATE).replace(estimate)
        if not can_tighten or _residual(best) <= run["target"] or in_vain >= _ATTEMPTS_IN_VAIN:
            break
    shutil.rmtree(scratch)
    return best | {"attempts": history}


def _residual(outcome: Record) -> float:
    residual = outcome.get("residual")
    return float("inf") if residual is None else residual
