"""Pictures of results. They need neither Firedrake nor a display."""

from modelgen.plot.convergence import draw_convergence
from modelgen.plot.fields import draw_fields
from modelgen.plot.history import draw_columns, draw_history
from modelgen.plot.labels import read_units
from modelgen.plot.measured import read_measured
from modelgen.plot.profile import draw_profile
from modelgen.plot.saving import save

__all__ = [
    "draw_columns",
    "draw_convergence",
    "draw_fields",
    "draw_history",
    "draw_profile",
    "read_measured",
    "read_units",
    "save",
]
