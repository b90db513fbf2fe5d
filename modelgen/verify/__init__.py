"""Check a model's solver with nothing more written: orders of convergence, and conservation."""
