# The parts of `./run reference`, the most important first. A part runs the suite of its own name, or
# those runs of `suite` whose names match `only`. Minutes are estimates for two cores, from the times
# in published records and four seconds a run for starting and scoring it.
format_version: 1
parts:
  data: {minutes: 9}
  large: {minutes: 26}
  inversions: {minutes: 12}
  release: {minutes: 5}
  large_peers: {minutes: 25} # no record yet: each peer reaches its limit once, glassoFast on a third try
  selection: {minutes: 15} # no record yet: the R packages take 4, and the rest is a guess
  selection_study: {minutes: 4} # no record yet: a guess
  cryg10000: {suite: case_studies, only: [cryg10000-*], minutes: 11}
  small_graphs:
    suite: case_studies
    only: [plskz362-*, Harvard500-*, young1c-*, dwg961b-*, 1138_bus-*, epb0-*, bcsstk13-*, freeFlyingRobot_*]
    minutes: 8
  banded: {suite: case_studies, only: [banded-*], minutes: 7}
  large_graphs:
    suite: case_studies
    only: [bloweybq-*, epb1-*, delaunay_n14-*, bips07_3078-*, ak2010-*, bayer01-*, bcircuit-*, usroads-*]
    minutes: 22
  planar_prior: {minutes: 3}
  measurements: {minutes: 9}
  screening: {minutes: 5}
  chompack: {minutes: 1}
  million: {minutes: 33}
  planar: {minutes: 23}

# Publishing a suite removes these from results/reference. Until then the pages draw on them.
replaces:
  case_studies: [paper, extended]
  planar: [headline]
