# Both case studies in under ten minutes on two cores. The generated graphs need no network.
time_limit: 120
repeat_for: 0.5
banded:
  sizes: [1000, 1200, 1400, 2000, 5000, 20000]
  up_to: {quic: 1400}
  time_limit: 20
graphs:
  - {generator: grid, n: 900}
  - {generator: delaunay, n: 1500}
  - {generator: delaunay, n: 2000}
  - {generator: delaunay, n: 6000, methods: [mdmc, exact]}
  - HB/1138_bus
  - VDOL/freeFlyingRobot_7
