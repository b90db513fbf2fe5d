"""A Constant whose value does not change the kernels that it is in."""

import firedrake as fd


class Constant(fd.Constant):
    """UFL orders the operands of a sum by their text, and Firedrake's own text has the value in it.

    Other parameter values would then reorder a form, and it would be compiled again.
    """

    def __repr__(self) -> str:
        return f"Constant(count={self.count():012})"

    def __float__(self) -> float:
        # UFL's own would expand derivatives first, at many times the cost.
        return float(self.values().item())
