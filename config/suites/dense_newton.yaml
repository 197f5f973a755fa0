# Newton's method with the whole Hessian against Newton-CG. The band is narrow, so that the Hessian
# has under three rows a variable and fits in memory.
equivalence: false
repeat_for: 1
residual_up_to: 0
banded:
  sizes: [1150, 1700, 2400, 3400, 5000]
  bandwidth: 10
  methods: [mdmc, dense_newton]
  time_limit: 120
