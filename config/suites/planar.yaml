# The paper's largest size without a prior. About half an hour on two cores.
# mdmc is refused if its fill would not fit in memory.
equivalence: false
repeat_for: 0
graphs:
  - {generator: delaunay, n: 201062, problems: [GL], methods: [exact, mdmc]}
