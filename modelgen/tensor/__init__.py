"""Coordinate-free tensor calculus on SymPy expressions, in any dimension."""
