"""Block coordinate ascent on the dual, for components whose whole W fits in memory.

Column j of W becomes W b, where b is the lasso regression of variable j on the others (Banerjee,
El Ghaoui and d'Aspremont, 2008; Friedman, Hastie and Tibshirani, 2008). Sweeps are over-relaxed.
They settle signs far sooner than Newton steps do.
"""
