# A strongly coupled grid, whose precision is nearly singular, with default options.
equivalence: false
repeat_for: 0
residual_up_to: 0
time_limit: 900
problems: [GL]
methods: [exact]
graphs:
  - {generator: membrane, n: 10000, samples: 500, alpha: 0.25}
  - {generator: membrane, n: 100000, samples: 500, alpha: 0.25}
