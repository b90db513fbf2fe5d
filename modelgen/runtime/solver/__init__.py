"""One nonlinear solve: equations, matrices, preconditioners and Newton's method."""
