# Comparing groups: 1,000 permutations of the questionnaire by gender, against qgraph.
equivalence: false
measurements: [contrast_questionnaire]
