"""A case on its mesh: unknowns, data and conditions."""
