"""The whole life of the plant: the outer loop around the linear problem, and the ledger."""
