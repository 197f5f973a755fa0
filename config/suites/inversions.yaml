# For tuning, on the large data sets: `exact` against each forced way to invert, and on one thread.
equivalence: false
equal_accuracy: []
repeat_for: 0
residual_up_to: 0
data:
  methods: [exact, exact_dense, exact_chordal, exact_one_thread]
  time_limit: 300
  sets:
    - {set: leukaemia, alphas: [0.6]}
    - {set: bladder, alphas: [0.8]}
    - {set: fmri, alphas: [0.7]}
    - {set: winds, alphas: [0.6]}
