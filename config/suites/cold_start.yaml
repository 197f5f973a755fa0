# The first run on a machine, when no kernel is compiled yet.
# {name: cold_start, rivals: [released]} sets the release beside it.
equivalence: false
measurements: [cold_start]
