# Large, strongly coupled data, beside the first release. About half an hour on two cores.
equivalence: false
released_commit: 6e11776b113739390b98994080c720a236489131
equal_accuracy: []
tolerance: 1.0e-6
repeat_for: 0
residual_up_to: 0 # the scorer's dense check would take longer than the fits
time_limit: 900
data:
  methods: [exact, exact_one_thread, released]
  time_limit: 300
  sets:
    - {set: leukaemia, alphas: [0.6]}
    - {set: bladder, alphas: [0.8]}
    - {set: fmri, alphas: [0.7]}
    - {set: winds, alphas: [0.6]}
problems: [GL]
methods: [exact]
graphs:
  - {generator: membrane, n: 10000, samples: 500, alpha: 0.25}
  - {generator: membrane, n: 100000, samples: 500, alpha: 0.25}
