"""From a linear optimum to a schedule that a plant can run and a market accepts."""
