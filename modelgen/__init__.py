"""modelgen turns a declared energy into a working Firedrake solver."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

if TYPE_CHECKING:
    from modelgen.declare.operators import *  # noqa: F403

_OPERATORS = (
    "Dt Identity cos det div dot exp grad inner inv log mass_action outer pi sin sqrt sym t "
    "tr transpose x y z as_tensor dev dual norm"
)
# Names load on first use, so that the command line starts at once and runs never import SymPy.
_HOMES = {
    **dict.fromkeys(_OPERATORS.split(), "modelgen.declare.operators"),
    "Model": "modelgen.declare.model",
    "load_model": "modelgen.declare.loader",
    **dict.fromkeys(("build", "equations", "run", "sweep"), "modelgen.api"),
    "check": "modelgen.api.checking",
    "export": "modelgen.exporting",
    "converge": "modelgen.convergence.study",
}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'modelgen' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
