"""What a build can tell about a model's sense before anything is solved."""

from modelgen.checks.branches import check_branches
from modelgen.checks.dimensions import check_dimensions
from modelgen.checks.dissipation import check_dissipation
from modelgen.checks.kinetics import check_kinetics
from modelgen.checks.pressure import check_pressure
from modelgen.checks.thermodynamics import check_stability
from modelgen.derive.system import System


def check(system: System) -> None:
    """Raise `ModelError` for what cannot be solved, and warn of what is probably a slip."""
    check_dimensions(system.declared)
    check_branches(system.declared)
    check_stability(system.declared)
    check_dissipation(system.declared, system.resistance)
    check_pressure(system)
    check_kinetics(system)
