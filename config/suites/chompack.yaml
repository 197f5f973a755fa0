# maxdet's chordal kernels against chompack's, under the same Newton-CG.
equivalence: false
repeat_for: 12 # so that both methods are repeated
banded:
  sizes: [10000]
  methods: [mdmc, chompack]
residual_up_to: 0
