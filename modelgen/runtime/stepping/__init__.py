"""The march through time: schemes' steps, their sizes, and the ledgers."""
