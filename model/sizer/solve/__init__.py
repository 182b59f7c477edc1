"""Solving the linear problem of all years: its matrices, the solvers, and the search for sizes."""
