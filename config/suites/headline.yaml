# The part of `paper` and `extended` that takes about an hour on two cores.
seeds: [0, 1, 2]
once: [quic]
time_limit: 1800
banded:
  sizes: [1000, 2000, 5000, 10000, 20000, 50000, 100000, 200000]
  time_limit: 90
graphs:
  - {graph: VDOL/freeFlyingRobot_7, seeds: [0]}
  - {graph: Bai/cryg10000, problems: [GL]}
  - {graph: Bai/cryg10000, problems: [RGL], seeds: [0], methods: [mdmc, exact]}
  - {graph: Averous/epb1, seeds: [0], methods: [mdmc, exact]}
  - {graph: Grund/bayer01, seeds: [0]}
  - {generator: delaunay, n: 201062, seeds: [0], problems: [GL], methods: [exact]}
