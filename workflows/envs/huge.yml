# micromamba create -p .cache/r/huge -f workflows/envs/huge.yml
channels: [conda-forge, nodefaults]
dependencies:
  # The method `huge` relies on how this version screens. Version 1.4 takes most of a second for any call.
  - r-huge=1.5
