"""Benders decomposition: a master problem in the sizes, and a subproblem for each year."""
