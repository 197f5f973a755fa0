# Both case studies in under five minutes on two cores. The generated graphs need no network.
# Each run also costs some four seconds of starting and scoring, so there are few of them.
time_limit: 120
repeat_for: 0.3
residual_up_to: 4000 # beyond that, the scorer's dense check takes ten times as long as the fits
banded:
  sizes: [1000, 5000, 10000, 20000]
  up_to: {quic: 1000}
  time_limit: 20
graphs:
  - {generator: grid, n: 400, problems: [GL], methods: [mdmc, quic]}
  - {generator: delaunay, n: 900}
  - {generator: delaunay, n: 1700, problems: [GL], methods: [mdmc, quic]}
  - {generator: delaunay, n: 6000, problems: [GL], methods: [mdmc, exact]}
  - HB/1138_bus
  - {graph: VDOL/freeFlyingRobot_7, problems: [GL]}
