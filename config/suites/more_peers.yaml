# The slower peers at equal accuracy, on the smallest real data set: on the others they need minutes
# for each tolerance. And how far the paper's method is from the optimum, on all three.
equivalence: false
repeat_for: 2
data:
  sets:
    - {set: stock_returns, methods: [exact, mdmc, quic, sklearn, gglasso, glasso]}
    - colon
    - riboflavin
  methods: [exact, mdmc]
  time_limit: 300
