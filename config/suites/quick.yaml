# Both case studies in under five minutes on two cores. The generated graphs need no network.
time_limit: 120
repeat_for: 0.3
banded:
  sizes: [1000, 1200, 5000, 20000]
  up_to: {quic: 1200}
  time_limit: 20
graphs:
  - {generator: grid, n: 400}
  - {generator: delaunay, n: 900}
  - {generator: delaunay, n: 1700}
  - {generator: delaunay, n: 6000, problems: [GL], methods: [mdmc, exact]}
  - HB/1138_bus
  - {graph: VDOL/freeFlyingRobot_7, problems: [GL]}
