# Case study 2: `exact` against glassoFast at equal accuracy, and the time and the recovery of the
# other estimators.
equivalence: false
equal_accuracy: [graphs]
inexact: [mdmc, ee_gm, edge_tests]
repeat_for: 2
time_limit: 200
problems: [GL]
methods: [exact, glassofast, mdmc, ee_gm, edge_tests]
graphs:
  # Two small graphs, since a lead grows with size.
  - {graph: HB/plskz362, methods: [exact, glassofast]}
  - {graph: HB/1138_bus, methods: [exact, glassofast]}
  # The paper's. On epb1 glassoFast would need minutes for each tolerance.
  - VDOL/freeFlyingRobot_7
  - {graph: VDOL/freeFlyingRobot_7, problems: [RGL], methods: [exact, glassofast]}
  - Bai/cryg10000
  - {graph: Averous/epb1, methods: [mdmc, ee_gm, edge_tests]}
