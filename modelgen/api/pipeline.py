"""The stages in order, from a model to the source of its solver."""

from modelgen.checks import check
from modelgen.declare.model import Model
from modelgen.derive.system import System
from modelgen.derive.variation import derive_system
from modelgen.discretize.assembly import discretize
from modelgen.emit.module import emit_module


def generate(model: Model) -> str:
    """The source of the model's Firedrake module."""
    system = checked_system(model)
    with system.model.location.blame("this model cannot be discretized"):
        return emit_module(discretize(system))


def checked_system(model: Model) -> System:
    """The model's equations. Raises `ModelError`, and warns of what makes no physical sense."""
    declaration = model.declaration()
    with declaration.location.blame("this model cannot be derived"):
        system = derive_system(declaration)
        check(system)
    return system
