# The R packages that tests compare with. MAXDET_R=.cache/r tells the tests where they are.
# micromamba create -p .cache/r/oracles -f workflows/envs/oracles.yml
channels: [conda-forge, nodefaults]
dependencies:
  - r-glasso
  - r-huge
  - r-pulsar
  - r-qgraph
