# Real data at equal accuracy. Every peer runs on the smallest set. On the other two, where the slow
# ones need minutes for each tolerance, the quickest do.
equivalence: false
repeat_for: 2
data:
  sets:
    - stock_returns
    - {set: colon, methods: [exact, mdmc, quic_components, glassofast, huge]}
    - {set: riboflavin, methods: [exact, mdmc, quic_components, glassofast, huge]}
  time_limit: 300
