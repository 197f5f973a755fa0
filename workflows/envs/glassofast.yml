# micromamba create -p .cache/r/glassofast -f workflows/envs/glassofast.yml
channels: [conda-forge, nodefaults]
dependencies:
  - r-glassofast=1.0.1
