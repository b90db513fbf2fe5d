"""The flows and the fluxes of a run with three fields, as they are shown."""

import firedrake as fd

from modelgen.runtime.faces import InHdiv
from modelgen.runtime.forms import Step
from modelgen.runtime.setup.problem import Problem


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
        mesh = unknowns.mesh
        self.nodal = {n: fd.Function(fd.VectorFunctionSpace(mesh, "DG", 1)) for n in self.exact}

    def update(self) -> None:
        for total in self._totals:
            total.update()
        for name, function in self.nodal.items():
            function.interpolate(self.exact[name])
