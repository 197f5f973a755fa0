# The large data sets: the way to invert that `exact` chooses, against each forced one.
equivalence: false
equal_accuracy: []
tolerance: 1.0e-6
repeat_for: 0
residual_up_to: 0
data:
  methods: [exact, exact_dense, exact_chordal]
  time_limit: 300
  sets:
    - {set: leukaemia, alphas: [0.6]}
    - {set: bladder, alphas: [0.8]}
    - {set: fmri, alphas: [0.7]}
    - {set: winds, alphas: [0.6]}
