# The large data sets against the R peers, at equal accuracy. The peers' work grows with the square of
# the largest component or faster, so one that runs out of time on a set is skipped on those below.
equivalence: false
repeat_for: 0
residual_up_to: 25000
data:
  methods: [exact, glassofast, huge]
  give_up: [glassofast, huge]
  time_limit: 300
  sets:
    - {set: leukaemia, alphas: [0.7, 0.6]} # at 0.6 its largest component has 9,995 variables
    - {set: bladder, alphas: [0.8]} # 12,726
    - {set: fmri, alphas: [0.7]} # 18,714
    - {set: winds, alphas: [0.6]} # 20,411
