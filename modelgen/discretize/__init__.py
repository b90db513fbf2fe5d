"""Time schemes and weak forms: from a system of balance laws to a straight-line program."""
