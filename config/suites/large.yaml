# Large, strongly coupled real data, with default options.
equivalence: false
equal_accuracy: []
repeat_for: 0
residual_up_to: 0 # the scorer's dense check would take longer than the fits
data:
  methods: [exact]
  time_limit: 300
  sets:
    - {set: leukaemia, alphas: [0.6, 0.4]}
    - {set: bladder, alphas: [0.8]}
    - {set: fmri, alphas: [0.7]}
    - {set: winds, alphas: [0.6]}
