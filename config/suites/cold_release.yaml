# The first run on a machine, beside the release. About five minutes on two cores.
equivalence: false
measurements:
  - {name: cold_start, rivals: [released]}
