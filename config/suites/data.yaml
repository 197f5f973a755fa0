# Real data at equal accuracy, against the quickest peers. `more_peers` has the others.
equivalence: false
repeat_for: 1
data:
  sets: [stock_returns, colon, riboflavin]
  methods: [exact, quic_components, glassofast, huge]
  time_limit: 300
