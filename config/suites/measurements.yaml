# Threads, the int8 kernel, the estimators, the command line and reading CSV.
equivalence: false
measurements: [hardware, cross_validation, command_line, reading]
