# The R packages that tests compare with. MAXDET_R=.cache/r tells the tests where they are.
# micromamba create -p .cache/r/oracles -f workflows/envs/oracles.yml
channels: [conda-forge, nodefaults]
dependencies:
  - r-glasso=1.11
  - r-huge=1.4
  - r-pulsar=0.3.11
  - r-qgraph=1.9.8
