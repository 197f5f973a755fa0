# The level, the power and the time of significant_edges.
equivalence: false
measurements:
  - {name: edge_level, n: 200, samples: 100}
  - {name: edge_level, n: 200, samples: 400}
  - {name: edge_level, n: 200, samples: 900}
  - {name: edge_level, n: 200, samples: 5000}
  - {name: edge_level, n: 1000, samples: 1000}
  - edge_genes
