# Today's code beside the released commit, which it must never fall behind.
equivalence: false
seeds: [0, 1, 2]
problems: [GL]
methods: [exact, released]
graphs: [Bai/cryg10000]
data:
  sets: [stock_returns, colon, riboflavin]
  methods: [exact, released]
