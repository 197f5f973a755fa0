# Threads, the int8 kernel, the estimators, the command line, reading CSV, and ranks.
equivalence: false
measurements: [hardware, cross_validation, command_line, reading, correlations]
