"""The benchmark of the joint model: its task, its one scorer, its methods and their runs."""
