"""Essential conditions: prescribed values, rollers, periods and pins."""
