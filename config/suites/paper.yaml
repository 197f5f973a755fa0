# The paper's sizes, graphs and limits. QUIC needs hours.
seeds: [0, 1, 2]
once: [quic]
banded:
  sizes: [1000, 2000, 5000, 10000, 20000, 50000, 100000, 200000]
graphs:
  - VDOL/freeFlyingRobot_7
  - VDOL/freeFlyingRobot_14
  - Bai/cryg10000
  - Averous/epb1
  - GHS_indef/bloweya
  - Rommes/juba40k
  - Grund/bayer01
  - {graph: Hamm/hcircuit, seeds: [0]}
  - {graph: DIMACS10/co2010, problems: [RGL], seeds: [0]}
