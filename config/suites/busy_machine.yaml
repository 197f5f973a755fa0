# One fit beside two busy processes and under use_threads(8), with the release beside it.
equivalence: false
measurements: [busy_machine]
