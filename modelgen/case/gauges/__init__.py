"""Gauge and logger files as they are saved: rows, headers, units, dates and gaps."""
