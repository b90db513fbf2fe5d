"""The variation: from a declaration to a system of balance laws."""
