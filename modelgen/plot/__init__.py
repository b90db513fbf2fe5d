"""Pictures of results. They need neither Firedrake nor a display."""

from modelgen.plot.convergence import draw_convergence
from modelgen.plot.fields import draw_fields
from modelgen.plot.history import draw_history
from modelgen.plot.saving import save

__all__ = ["draw_convergence", "draw_fields", "draw_history", "save"]
