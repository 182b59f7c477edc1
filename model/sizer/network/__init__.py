"""The plant as a PyPSA network."""
