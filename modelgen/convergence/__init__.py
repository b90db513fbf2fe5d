"""How far a run's results move with half the step, and on a refined mesh."""
