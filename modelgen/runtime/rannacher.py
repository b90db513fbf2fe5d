"""How a centred scheme is started after a jump: with steps of backward Euler's (Rannacher 1984)."""

# A damped step is made of this many.
SUBSTEPS = 4
# Two damped steps are the least that a centred scheme needs to forget a jump.
DAMPED_AFTER_JUMP = 2
# Damping goes on while the rate of change falls by more than this factor in half a step.
FAST_DECAY = 0.7
# BDF2 amplifies the error of a step that is this many times shorter than the next.
LARGEST_RATIO = 10
