"""A case's parameters and formulas on its mesh."""
