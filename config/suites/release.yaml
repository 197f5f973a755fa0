# Today's code beside the latest release, which it must never fall behind. Both certify the same
# residual, so one tolerance gives equal accuracy.
equivalence: false
equal_accuracy: []
tolerance: 1.0e-7 # the default of both
repeat_for: 1
residual_up_to: 5000 # beyond that, the scorer's dense check would take longer than the fits
time_limit: 300
methods: [exact, released]
graphs: [Bai/cryg10000]
data:
  methods: [exact, released]
  time_limit: 400
  sets:
    - stock_returns
    - colon
    - riboflavin
    - {set: leukaemia, alphas: [0.6, 0.4]}
    - {set: bladder, alphas: [0.8]}
    - {set: fmri, alphas: [0.7]}
    - {set: winds, alphas: [0.6]}
