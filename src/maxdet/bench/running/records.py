"""The stage that scores a run and writes its record."""

from maxdet.bench.running.attempts import FINISHED
from maxdet.bench.running.machine import describe_machine
from maxdet.bench.running.scoring import score_run
from maxdet.bench.storage import write_json
from maxdet.bench.suite import Suite

_JUDGED = ("objective", "residual", "definite", "edges", "tpr", "fpr", "rel_error")


def write_record(suite: Suite, name: str) -> None:
    run, instance = suite.plan["runs"][name], suite.instance_of(name)
    facts = suite.note("instance", run["instance"])
    identity = {"study": instance["study"], "instance": instance["name"], "seed": instance["seed"]}
    identity |= {key: run[key] for key in ("problem", "method", "alpha", "target")}
    if "graph" in instance:
        identity["source"] = suite.plan["graphs"][instance["graph"]]["kind"]
        identity |= suite.note("alpha", f"{run['instance']}.{run['problem']}")
    outcome = {key: value for key, value in suite.note("run", name).items() if key not in _JUDGED}
    # Those of the run itself: it may be scored later, and elsewhere.
    machine, scores = (
        outcome.pop("machine", None) or describe_machine(),
        outcome.pop("scores", None),
    )
    record = identity | outcome | facts | identity
    if record["status"] in FINISHED:
        record |= scores or score_run(suite, name, suite.work("run", name, ".npz"))
    if record["status"] == "ok":
        reached = record.get("residual")
        missed = run["target"] and reached is not None and reached > run["target"]
        if missed or record.get("definite") is False:
            record["status"] = "not_converged"
    write_json(suite.record(name), record | machine)
