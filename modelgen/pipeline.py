"""The stages in order, from a model to the source of its solver."""

from modelgen.declare.model import Model
from modelgen.derive.variation import derive_system
from modelgen.discretize.assembly import discretize
from modelgen.emit.module import emit_module


def generate(model: Model) -> str:
    """The source of the model's Firedrake module."""
    return emit_module(discretize(derive_system(model.declaration())))
