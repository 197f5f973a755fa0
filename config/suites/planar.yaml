# The paper's largest size without a prior. About half an hour on two cores.
# mdmc needs tens of GB for its fill, and is refused where it has less.
equivalence: false
repeat_for: 0
graphs:
  - {generator: delaunay, n: 201062, problems: [GL], methods: [exact, mdmc]}
