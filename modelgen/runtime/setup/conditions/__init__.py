"""Loads, inflows, sources and wells: what a case supplies to the balances."""
