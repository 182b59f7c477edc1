"""Linear programs as arrays: extraction from linopy, presolve and the solver back ends."""
