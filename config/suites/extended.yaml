# Relatives of the paper's graphs, other large ones, and a planar graph of co2010's size.
seeds: [0, 1, 2]
once: [quic]
graphs:
  - VDOL/freeFlyingRobot_4
  - GHS_indef/bloweybq
  - DIMACS10/delaunay_n14
  - Rommes/bips07_3078
  - DIMACS10/ak2010
  - Hamm/bcircuit
  - {graph: Gleich/usroads, seeds: [0]}
  - {generator: delaunay, n: 201062, seeds: [0]}
