# How often the comparison of groups rejects, on samples from known networks.
equivalence: false
measurements: [contrast_level]
