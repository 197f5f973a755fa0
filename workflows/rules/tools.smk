rule build_quic:
    """Compile skggm's QUIC against OpenBLAS."""
    output:
        str(bench.suite.quic / "built.json"),
    log:
        bench.file("logs/quic.log"),
    resources:
        mem_mb=4000,
        runtime=30,
    shell:
        "{bench.command} quic > {log:q} 2>&1"


rule compile_kernels:
    """Compile maxdet's kernels, off every clock."""
    output:
        bench.file("compilation.json"),
    log:
        bench.file("logs/compile.log"),
    priority: 5
    threads: bench.threads(workflow.resource_settings.cores)
    resources:
        mem_mb=4000,
        runtime=30,
    shell:
        "{bench.command} compile > {log:q} 2>&1"
