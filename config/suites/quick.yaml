# Both case studies in under ten minutes on two cores. The generated graphs need no network.
time_limit: 120
repeat_for: 0.5
banded:
  sizes: [250, 500, 1000, 2000, 5000, 20000]
  time_limit: 20
graphs:
  - {generator: grid, n: 900}
  - {generator: delaunay, n: 1500}
  - {generator: delaunay, n: 2000}
  - HB/1138_bus
  - VDOL/freeFlyingRobot_7
