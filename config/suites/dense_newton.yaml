# Newton's method with the whole Hessian against Newton-CG. The band is narrow, so that the Hessian
# has about three rows a variable and fits in memory.
equivalence: false
repeat_for: 1
residual_up_to: 0
banded:
  sizes: [1000, 1400, 2000, 2800, 4200]
  bandwidth: 10
  methods: [mdmc, dense_newton]
  time_limit: 120
