# Threads, the int8 kernel, the estimators and the command line.
equivalence: false
measurements: [hardware, cross_validation, command_line]
