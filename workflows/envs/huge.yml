# micromamba create -p .cache/r/huge -f workflows/envs/huge.yml
channels: [conda-forge, nodefaults]
dependencies:
  - r-huge=1.4 # the method `huge` relies on how this version screens
