"""Integrates a case's values over time and space, missing nothing. It needs no Firedrake."""
