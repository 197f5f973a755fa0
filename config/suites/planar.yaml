# The paper's largest size without a prior. mdmc is refused if its fill would not fit in memory.
equivalence: false
repeat_for: 0
graphs:
  # This alpha keeps about as many pairs as the truth has edges. Finding it takes a pass of its own.
  - {generator: delaunay, n: 201062, alpha: 0.0363, problems: [GL], methods: [exact, mdmc]}
