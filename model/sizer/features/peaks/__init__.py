"""Fees on peaks: when each is measured, its rows and costs, and its bill."""
