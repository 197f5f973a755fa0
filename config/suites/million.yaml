# A million variables, within 16 GB. About half an hour on two cores.
equivalence: false
memory_limit_gb: 16
banded:
  sizes: [1000000]
  methods: [mdmc]
graphs:
  # Choosing alpha would take a second pass over the 5e11 pairs.
  - {generator: chain, n: 1000000, samples: 500, alpha: 0.2, problems: [GL], methods: [exact]}
