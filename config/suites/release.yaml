# Today's code beside the released commit, which it must never fall behind.
equivalence: false
repeat_for: 2
residual_up_to: 5000
graphs:
  - {graph: Bai/cryg10000, problems: [GL], methods: [exact, released]}
  - {graph: VDOL/freeFlyingRobot_7, problems: [RGL], methods: [exact, mdmc]}
  - {graph: Bai/cryg10000, problems: [RGL], methods: [exact, mdmc]}
  - {graph: Averous/epb1, problems: [RGL], methods: [exact, mdmc]}
data:
  sets: [stock_returns, colon, riboflavin]
  methods: [exact, released]
  time_limit: 300
