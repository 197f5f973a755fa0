rule graph:
    """Fetch, read or generate a pattern, and count its fill."""
    input:
        bench.compiled,
    output:
        bench.file("work/graph/{graph}.json"),
    log:
        bench.file("logs/graph/{graph}.log"),
    resources:
        mem_mb=8000,
        runtime=60,
    shell:
        "{bench.command} graph {wildcards.graph} > {log:q} 2>&1"


rule instance:
    """Make a true precision or a banded matrix, or fetch a data set."""
    input:
        bench.graph,
        bench.compiled,
    output:
        bench.file("work/instance/{instance}.json"),
    log:
        bench.file("logs/instance/{instance}.log"),
    resources:
        mem_mb=8000,
        runtime=30,
    shell:
        "{bench.command} instance {wildcards.instance} > {log:q} 2>&1"


rule samples:
    """Draw samples by sparse Cholesky. With every core, so that few large files exist at once."""
    input:
        bench.instance,
    output:
        temp(bench.file("work/samples/{instance}.npy")),
    log:
        bench.file("logs/samples/{instance}.log"),
    threads: bench.threads(workflow.resource_settings.cores)
    resources:
        mem_mb=8000,
        runtime=120,
    shell:
        "{bench.command} samples {wildcards.instance} > {log:q} 2>&1"


rule alpha:
    """Choose the alpha that every method gets."""
    input:
        bench.alpha_inputs,
    output:
        bench.file("work/alpha/{instance}.{problem}.json"),
    log:
        bench.file("logs/alpha/{instance}.{problem}.log"),
    priority: 1
    threads: bench.threads(workflow.resource_settings.cores)
    resources:
        mem_mb=bench.memory_mb(),
        runtime=360,
    shell:
        "{bench.command} alpha {wildcards.instance} {wildcards.problem} > {log:q} 2>&1"
