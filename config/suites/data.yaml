# Real data against every peer, at equal accuracy.
equivalence: false
seeds: [0, 1, 2] # the data is fixed, so these repeat the timings
once: [quic, sklearn, gglasso, glasso, huge]
time_limits: {quic_components: 120}
data:
  sets: [stock_returns, colon, riboflavin]
  time_limit: 30
