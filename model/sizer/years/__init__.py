"""The operating years: what each one's prices, output and costs are, and what they weigh."""
