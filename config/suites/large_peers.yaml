# The large data sets at both alphas, against the R peers and with each way to invert. Several hours.
equivalence: false
repeat_for: 0
residual_up_to: 25000
data:
  methods: [exact, exact_dense, exact_chordal, glassofast, huge]
  time_limit: 300
  sets: [leukaemia, bladder, fmri, winds]
