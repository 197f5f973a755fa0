# With a prior, `exact` beside the paper's method on the paper's graphs, both with default options.
equivalence: false
equal_accuracy: []
repeat_for: 2
residual_up_to: 0 # the scorer's dense check would take longer than the fits
problems: [RGL]
methods: [exact, mdmc]
graphs: [VDOL/freeFlyingRobot_7, Bai/cryg10000, Averous/epb1]
