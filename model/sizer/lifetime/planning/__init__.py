"""How hard to work the cells in each year, and so when their life ends."""
