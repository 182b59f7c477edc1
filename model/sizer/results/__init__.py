"""What an optimisation reports, checked and written."""
