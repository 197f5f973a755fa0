# Defaults. A suite overrides them, and --config overrides the suite. README.md explains each key.
format_version: 1
suite: quick
seeds: [0]
once: []
only: []
threads: null
tolerance: 1.0e-7
time_limit: 10800
time_limits: {}
repeat_for: 4
memory_limit_gb: null

# Case study 1
banded:
  sizes: []
  methods: [mdmc, quic]
  up_to: {}
  bandwidth: 50
  drop: 0.3
  offdiag_scale: 0.05
  time_limit: 7200

# Case study 2
graphs: []
problems: [GL, RGL]
methods: [mdmc, exact, quic]
samples: 5000
drop: 0.3

data:
  sets: []
  methods: [exact, mdmc, quic, quic_components, sklearn, gglasso, glasso, glassofast, huge]
  give_up: []
  time_limit: 600

screening:
  graphs: []
  problems: [GL]
  methods: [screen, screen_blas]

measurements: []
equivalence: true
equal_accuracy: [data]
inexact: [ee_gm, edge_tests]
target_residual: 1.0e-6
residual_up_to: 12000
plugins: []
released_commit: 9c20240fc63bd872868b50223ad7ef40eb2e908a

mirror: null
offline: false
site: https://sparse.tamu.edu
cache: .cache
download: {timeout: 30, retries: 2}
scheduler: null
