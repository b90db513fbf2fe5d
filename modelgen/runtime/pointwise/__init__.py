"""UFL expressions at points of the cells, by NumPy: with derivatives, and with no compiling."""
