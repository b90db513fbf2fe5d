"""A scheme's residual and Jacobian on one problem."""
