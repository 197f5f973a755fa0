# Choosing alpha and bootstrapping: against huge and qgraph, and on the leukaemia genes.
equivalence: false
measurements: [stars_stocks, stars_genes, questionnaire, selection_at_scale]
