"""What a run adds to the scheme where a front is sharper than the mesh."""
