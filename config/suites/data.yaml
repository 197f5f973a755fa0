# Real data against every peer, at equal accuracy.
equivalence: false
data:
  sets: [stock_returns, colon, riboflavin]
  time_limit: 60
