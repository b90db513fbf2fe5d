"""A case's mesh in Firedrake, with its patches, on each rank."""
