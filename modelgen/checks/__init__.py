"""What a build can tell about a model's sense before anything is solved."""

from modelgen.checks.branches import check_branches
from modelgen.checks.dimensions import check_dimensions
from modelgen.checks.kinetics import check_kinetics
from modelgen.checks.thermodynamics import check_dissipation, check_stability
from modelgen.derive.system import System


def check(system: System) -> None:
    """Raise `ModelError` for what cannot be solved, and warn of what is probably a slip."""
    check_dimensions(system.model)
    check_branches(system.model)
    check_stability(system.model)
    check_dissipation(system.model)
    check_kinetics(system)
