rule run_method:
    """One method on one problem. It takes every core, so nothing runs beside the clock."""
    input:
        bench.run_inputs,
    output:
        bench.file("work/run/{run}.json"),
    log:
        bench.file("logs/run/{run}.log"),
    priority: 3
    threads: bench.threads(workflow.resource_settings.cores)
    resources:
        mem_mb=bench.memory_mb(),
        runtime=bench.minutes,
    shell:
        "{bench.command} run {wildcards.run} {threads} > {log:q} 2>&1"


rule score:
    """Judge the stored estimate, and write the record. Scores wait, so as to run side by side."""
    input:
        bench.score_inputs,
    output:
        bench.file("records/{run}.json"),
    log:
        bench.file("logs/score/{run}.log"),
    priority: 2
    resources:
        mem_mb=bench.memory_mb() // 2,
        runtime=120,
    shell:
        "{bench.command} score {wildcards.run} > {log:q} 2>&1"


rule measure:
    """A measurement that is not one method on one problem. It too takes every core."""
    input:
        bench.compiled,
    output:
        bench.file("records/{measurement}.json"),
    log:
        bench.file("logs/measure/{measurement}.log"),
    threads: bench.threads(workflow.resource_settings.cores)
    resources:
        mem_mb=bench.memory_mb(),
        runtime=120,
    shell:
        "{bench.command} measure {wildcards.measurement} {threads} > {log:q} 2>&1"


rule equivalence:
    """Test the paper's Theorem 1 on small instances."""
    input:
        bench.compiled,
    output:
        bench.file("equivalence.json"),
    log:
        bench.file("logs/equivalence.log"),
    resources:
        mem_mb=4000,
        runtime=30,
    shell:
        "{bench.command} equivalence > {log:q} 2>&1"
