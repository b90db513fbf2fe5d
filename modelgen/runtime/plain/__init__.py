"""What a generated module's `Solver` is built on. It uses Firedrake's public API alone.

`newton` and `nodes` import nothing of modelgen, since exported scripts take copies from them.
"""

from modelgen.runtime.plain.arguments import Arguments
from modelgen.runtime.plain.newton import NewtonSolver, rigid_motions
from modelgen.runtime.plain.stepper import Stepper

__all__ = ["Arguments", "NewtonSolver", "Stepper", "rigid_motions"]
