from maxdet.bench.workflow import Workflow

bench = Workflow(workflow.basedir, config, workflow.is_main_process)


wildcard_constraints:
    graph=r"[\w-]+",
    instance=r"[\w-]+",
    run=bench.pattern("run"),
    measurement=bench.pattern("measurement"),
    problem="GL|RGL",


include: "workflows/rules/tools.smk"
include: "workflows/rules/problems.smk"
include: "workflows/rules/runs.smk"
include: "workflows/rules/reporting.smk"


rule all:
    default_target: True
    input:
        rules.report.output,


rule records:
    """Every run and its score, with no tables or figures."""
    input:
        bench.pending_records,


onsuccess:
    bench.finish()
