# The parts of `./run reference`, the most important first. A part runs the suite of its own name, or
# those runs of `suite` whose names match `only`. The minutes are roughly those that it takes on
# two cores.
format_version: 1
parts:
  data: {minutes: 5}
  rivals: {minutes: 6}
  dense_newton: {minutes: 2}
  large: {minutes: 5}
  more_peers: {minutes: 6}
  membrane: {minutes: 8}
  large_peers: {minutes: 50}
  selection: {minutes: 8}
  selection_study: {minutes: 3}
  busy_machine: {minutes: 1}
  cold_start: {minutes: 2}
  log_ratio: {minutes: 3}
  edge_tests: {minutes: 6}
  joint: {minutes: 7}
  latent: {minutes: 5}
  latent_recovery: {minutes: 1}
  contrast: {minutes: 2}
  contrast_level: {minutes: 4}
  cryg10000: {suite: case_studies, only: [cryg10000-*], minutes: 14}
  small_graphs:
    suite: case_studies
    only: [plskz362-*, Harvard500-*, young1c-*, dwg961b-*, 1138_bus-*, epb0-*, bcsstk13-*, freeFlyingRobot_*]
    minutes: 9
  banded: {suite: case_studies, only: [banded-*], minutes: 7}
  large_graphs:
    suite: case_studies
    only: [bloweybq-*, epb1-*, delaunay_n14-*, bips07_3078-*, ak2010-*, bayer01-*, bcircuit-*, usroads-*]
    minutes: 39
  planar_prior: {minutes: 1}
  measurements: {minutes: 8}
  screening: {minutes: 5}
  chompack: {minutes: 1}
  million: {minutes: 32}
  planar: {minutes: 21}
