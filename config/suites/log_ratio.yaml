# The log-ratio with StARS against huge, on the American Gut counts and on 2,000 generated taxa.
equivalence: false
measurements: [log_ratio]
