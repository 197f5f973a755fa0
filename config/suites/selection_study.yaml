# The edge tests and each selection rule against known networks, with few samples and with many.
equivalence: false
measurements:
  - {name: selection_networks, n: 100, samples: 100}
  - {name: selection_networks, n: 100, samples: 400}
  - {name: selection_networks, n: 100, samples: 2000}
  - {name: selection_factors, n: 300, samples: 150}
  - {name: selection_factors, n: 100, samples: 1000}
  - selection_sachs
  - {name: selection_study, n: 60, samples: 200}
  - {name: selection_study, n: 60, samples: 1000}
