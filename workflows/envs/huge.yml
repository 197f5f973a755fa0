# micromamba create -p .cache/r/huge -f workflows/envs/huge.yml
channels: [conda-forge, nodefaults]
dependencies:
  - r-huge
