"""The master problem: sizes, each year's usable energy and wear, and the accounts, as one LP."""
