"""UFL expressions and forms at points of the cells: by NumPy, or by C that compiles at once."""
