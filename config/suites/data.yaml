# Real data against every peer, at equal accuracy.
equivalence: false
seeds: [0, 1, 2] # the data is fixed, so these repeat the timings
once: [quic, quic_components, sklearn, gglasso]
data:
  sets: [stock_returns, colon, riboflavin]
  time_limit: 60
