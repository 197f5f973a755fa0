rule regressions:
    """Gather the records, and fit time against size."""
    input:
        bench.path("plan.json"),
        bench.pending_records,
    output:
        bench.path("runs.csv"),
        bench.path("regressions.csv"),
    log:
        bench.path("logs/regressions.log"),
    resources:
        mem_mb=4000,
        runtime=30,
    shell:
        "{bench.command} regressions > {log:q} 2>&1"


rule tables:
    """Table 1, the comparisons and the claims."""
    input:
        rules.regressions.output,
        bench.pending_equivalence,
    output:
        multiext(bench.path("table1"), ".csv", ".md", ".tex"),
        bench.path("claims.csv"),
    log:
        bench.path("logs/tables.log"),
    resources:
        mem_mb=4000,
        runtime=30,
    shell:
        "{bench.command} tables > {log:q} 2>&1"


rule plots:
    """Figures 1a and 1b, and the others."""
    input:
        rules.regressions.output,
        bench.pending_equivalence,
    output:
        multiext(str(bench.suite.figures / "figure1a"), ".pdf", ".png"),
        multiext(str(bench.suite.figures / "figure1b"), ".pdf", ".png"),
    log:
        bench.path("logs/plots.log"),
    resources:
        mem_mb=4000,
        runtime=30,
    shell:
        "{bench.command} plots > {log:q} 2>&1"


rule report:
    """One self-contained page."""
    input:
        rules.tables.output,
        rules.plots.output,
    output:
        bench.path("report.html"),
    log:
        bench.path("logs/report.log"),
    resources:
        mem_mb=4000,
        runtime=30,
    shell:
        "{bench.command} report > {log:q} 2>&1"
