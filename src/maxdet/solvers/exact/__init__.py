"""The graphical lasso, solved to optimality and certified."""
