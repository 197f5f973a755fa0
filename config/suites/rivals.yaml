# Case study 2 on those of the paper's graphs that glassoFast solves within minutes: `exact` against
# it at equal accuracy, and the time and the recovery of the other estimators.
equivalence: false
equal_accuracy: [graphs]
inexact: [mdmc, ee_gm, edge_tests]
repeat_for: 2
time_limit: 150
problems: [GL]
methods: [exact, glassofast, mdmc, ee_gm, edge_tests]
graphs:
  - VDOL/freeFlyingRobot_7
  - {graph: VDOL/freeFlyingRobot_7, problems: [RGL], methods: [exact, glassofast]}
  - Bai/cryg10000
  - {graph: Bai/cryg10000, problems: [RGL], methods: [exact, glassofast]}
