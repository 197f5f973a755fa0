# One fit beside two busy processes and under use_threads(8).
# {name: busy_machine, rivals: [released]} sets the release beside it.
equivalence: false
measurements: [busy_machine]
