"""Newton's method, and when its result is accepted."""
