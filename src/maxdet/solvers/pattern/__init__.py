"""What all solvers share: a pattern, the objective on it, and the components of a problem."""
