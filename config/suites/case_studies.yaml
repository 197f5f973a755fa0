# Both case studies on a budget: one seed, and QUIC for 900 s a case at most.
time_limit: 1800
time_limits: {quic: 900}
banded:
  sizes: [1000, 1400, 2000, 2800, 4000, 10000, 20000, 50000, 100000, 200000]
  up_to: {quic: 4000}
graphs:
  # The paper's.
  - VDOL/freeFlyingRobot_7
  - Bai/cryg10000
  - {graph: Averous/epb1, methods: [mdmc, exact]}
  - {graph: Averous/epb1, problems: [GL], methods: [quic]} # with a prior, QUIC needs more than its limit
  - {graph: Grund/bayer01, methods: [mdmc, exact]}
  # Smaller ones, which narrow the intervals of the exponents at little cost.
  - HB/plskz362
  - MathWorks/Harvard500
  - HB/young1c
  - Bai/dwg961b
  - HB/1138_bus
  - Averous/epb0
  - HB/bcsstk13
  - VDOL/freeFlyingRobot_4
  # Larger ones. The last three serve the exponent of the paper's method alone.
  - {graph: GHS_indef/bloweybq, methods: [mdmc, exact]}
  - {graph: DIMACS10/delaunay_n14, methods: [mdmc, exact]}
  - {graph: Rommes/bips07_3078, methods: [mdmc, exact]}
  - {graph: DIMACS10/ak2010, methods: [mdmc]}
  - {graph: Hamm/bcircuit, methods: [mdmc]}
  - {graph: Gleich/usroads, methods: [mdmc]}
