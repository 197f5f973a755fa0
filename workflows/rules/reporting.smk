rule regressions:
    """Gather the records, and fit time against size."""
    input:
        bench.file("plan.json"),
        bench.pending_records,
    output:
        [bench.file("runs.csv")] if bench.plan["runs"] and not bench.settings["only"] else [],
        touch(bench.file("work/regressions.done")),
    log:
        bench.file("logs/regressions.log"),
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
        bench.table1(),
        touch(bench.file("work/tables.done")),
    log:
        bench.file("logs/tables.log"),
    resources:
        mem_mb=4000,
        runtime=30,
    shell:
        "{bench.command} tables > {log:q} 2>&1"


rule plots:
    """Those of Figures 1a, 1b and the others that have something to show."""
    input:
        rules.regressions.output,
        bench.pending_equivalence,
    output:
        touch(bench.file("work/plots.done")),
    log:
        bench.file("logs/plots.log"),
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
        bench.file("report.html"),
    log:
        bench.file("logs/report.log"),
    resources:
        mem_mb=4000,
        runtime=30,
    shell:
        "{bench.command} report > {log:q} 2>&1"
