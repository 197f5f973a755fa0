# Snakemake plans afresh every second. Its default solver would take a sixth of a core from the
# run that is being timed.
scheduler: greedy
