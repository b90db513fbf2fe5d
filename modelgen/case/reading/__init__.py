"""From the text of a value to an expression in SI units.

`lexer` finds the units, and `binding` what each applies to. Where the text can be read in two ways
they raise a `Doubt`, `readings` follows both, and `choice` keeps the one whose `dimensions` fit.
"""
