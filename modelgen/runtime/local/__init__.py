"""Unknowns that are solved for point by point."""
