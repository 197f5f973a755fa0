# Thresholding alone, against float64 BLAS.
equivalence: false
repeat_for: 2
screening:
  graphs:
    - {generator: delaunay, n: 16000, methods: [screen, screen_blas, screen_200mb, screen_dask]}
    # With a prior, time should grow with its edges.
    - {generator: chain, n: 200000, samples: 1000, problems: [RGL], methods: [screen]}
    - {generator: delaunay, n: 200000, samples: 1000, problems: [RGL], methods: [screen]}
    # Awkward data.
    - {generator: grid, n: 6000, distort: heavy_tails, methods: [screen, screen_float64]}
    - {generator: grid, n: 6000, distort: huge_mean, methods: [screen, screen_float64]}
    - {generator: grid, n: 6000, distort: scales, methods: [screen, screen_float64]}
    - {generator: grid, n: 6000, distort: counts, methods: [screen, screen_float64]}
    - {generator: grid, n: 6000, distort: duplicates, methods: [screen, screen_float64]}
    - {generator: grid, n: 16000, samples: 3, methods: [screen, screen_float64]}
    - {generator: grid, n: 200, samples: 1000000, methods: [screen, screen_float64]}
