# Each selection rule and correlation against a known graph, with few samples and with many.
equivalence: false
measurements:
  - {name: selection_study, n: 60, samples: 200}
  - {name: selection_study, n: 60, samples: 1000}
