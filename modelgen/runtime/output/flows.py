"""The flows and the fluxes of a run with three fields, and whether to trust them."""

import firedrake as fd
import numpy as np

from modelgen.runtime.evaluator import evaluator
from modelgen.runtime.faces import InHdiv
from modelgen.runtime.forms import Step
from modelgen.runtime.parallel import anywhere
from modelgen.runtime.setup.problem import Problem

# Beyond this ratio of conductances, a flow that is askew to the cells is held back.
MOST_ANISOTROPY = 30


class ShownFlows:
    """Each is `exact` in H(div), and has a `nodal` copy that can be read at points."""

    def __init__(self, problem: Problem, step: Step, level: fd.Function) -> None:
        unknowns, self._totals = problem.unknowns, list[InHdiv]()
        parts = zip(unknowns.fields.values(), level.subfunctions, strict=True)
        self.exact = {field.name: part for field, part in parts if field.on == "faces"}
        if self.exact:
            forms = problem.module.implicit(step, unknowns.arguments, problem.parameters)
            for name in (name for name in forms.fluxes if name in forms.through):
                self._totals.append(total := InHdiv(forms.faces, forms.through[name]))
                self.exact[f"flux_{name}"] = total.function
        element = unknowns.mesh, "DG" if unknowns.mesh.ufl_cell().is_simplex else "DQ", 1
        self.nodal = {name: fd.Function(fd.VectorFunctionSpace(*element)) for name in self.exact}

    def update(self) -> None:
        for total in self._totals:
            total.update()
        for name, function in self.nodal.items():
            function.interpolate(self.exact[name])


def locked_flows(problem: Problem) -> list[str]:
    """A sentence for each flow whose conductance is too anisotropic for its element."""
    unknowns, space, mesh = problem.unknowns, problem.data.space, problem.domain.mesh
    if not unknowns.is_mixed or space.dimension == 1:
        return []
    forms = problem.module.implicit(problem.step, unknowns.arguments, problem.parameters)
    found, is_simplex = [], mesh.ufl_cell().is_simplex
    for name, conductance in forms.anisotropic.items():
        axes = fd.Identity(space.dimension) if is_simplex else fd.inv(fd.Jacobian(mesh))
        cells = fd.TensorFunctionSpace(mesh, "DG", 0)
        matrices = evaluator(axes * space.in_mesh(conductance) * axes.T, cells)() + 1e-100 * np.eye(
            space.dimension
        )
        if not is_simplex:
            # Along its own axes, a box takes any ratio.
            roots = np.sqrt(np.diagonal(matrices, axis1=1, axis2=2))
            roots = np.maximum(roots, 1e-4 * roots.max(axis=1, keepdims=True))
            matrices = matrices / roots[:, None] / roots[:, :, None]
            matrices[:, *np.diag_indices(space.dimension)] = 1
        least, *_, most = np.linalg.eigvalsh(matrices).T
        if anywhere(problem.comm, most > MOST_ANISOTROPY * least):
            found.append(
                f"{name} is conducted over {MOST_ANISOTROPY} times better in one direction than in "
                'another, askew to the cells. With elements.flux = "mixed" it is then held back, '
                'even on a fine mesh. Use "eliminated", or quadrilaterals along that direction'
            )
    return found
