"""The joint graphical lasso of several groups, by coordinate ascent on one W for each."""
