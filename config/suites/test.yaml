# About a minute, on generated graphs: every rule runs once.
samples: 1000
repeat_for: 0
time_limit: 120
banded:
  sizes: [100, 400]
  bandwidth: 10
  time_limit: 120
graphs:
  - {generator: grid, n: 150}
  - {generator: delaunay, n: 300, problems: [GL]}
screening:
  graphs:
    - {generator: chain, n: 1200}
measurements:
  - {name: hardware, n: 1200, samples: 200}
  - {name: reading, n: 100, samples: 200}
