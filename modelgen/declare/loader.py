"""Load a model by its file or by its name."""

from pathlib import Path

from modelgen.declare.files import defined_in, find_model, is_generated
from modelgen.declare.model import Model

__all__ = ["find_model", "is_generated", "load_model"]


def load_model(name: str | Path) -> Model:
    """Execute a model file, and return its one `Model`."""
    return defined_in(name, Model)
