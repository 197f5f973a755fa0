# The paper's largest case, with a generated planar graph in place of co2010. The samples take 8 GB.
equivalence: false
repeat_for: 0
graphs:
  - {generator: delaunay, n: 201062, problems: [RGL], methods: [mdmc]}
