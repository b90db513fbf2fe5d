"""The stages in order, from a model to the source of its solver."""

from modelgen.checks import check
from modelgen.declare.model import Model
from modelgen.derive.system import System
from modelgen.derive.variation import derive_system
from modelgen.discretize.assembly import discretize
from modelgen.emit.module import emit_module


def generate(model: Model) -> str:
    """The source of the model's Firedrake module."""
    return emit_module(discretize(checked_system(model)))


def checked_system(model: Model) -> System:
    """The model's equations. Raises `ModelError`, and warns of what makes no physical sense."""
    system = derive_system(model.declaration())
    check(system)
    return system
