"""The presets follow from the kinds of unknown."""

import pytest

from modelgen.spec import Field, ModelSpec
from modelgen.spec.presets import presets

U = Field("u", "displacement", rank=1, degree=2)
RHO = Field("rho", "density", potential="mu")
LOCAL = Field("rho", "density", potential="mu", solved="locally")
MU, T = Field("mu", "potential"), Field("T", "temperature")


def blocks(*fields, constant=True):
    options = presets(ModelSpec("m", (), fields, constant_stiffness=constant))["fieldsplit"]
    names = ("solid", "flow", "flow0", "flow1")
    found = {name: options.get(f"fieldsplit_{name}_pc_type") for name in names}
    return {name: kind for name, kind in found.items() if kind} or options["pc_type"]


@pytest.mark.parametrize(
    ("fields", "expected"),
    [
        ((U,), "mg"),
        ((RHO,), "gamg"),
        ((RHO, MU), "lu"),
        ((U, RHO), {"solid": "mg", "flow": "gamg"}),
        ((U, LOCAL, MU), {"solid": "mg", "flow": "gamg"}),
        ((U, Field("p", "multiplier")), {"solid": "mg", "flow": "gamg"}),
        ((U, Field("z", "internal", rank=2, solved="locally")), "mg"),
        ((U, LOCAL, MU, T), {"solid": "mg", "flow0": "gamg", "flow1": "gamg"}),
        ((U, RHO, MU), {"solid": "mg", "flow": "lu"}),
        ((U, RHO, Field("v", "rate", rank=1)), {"solid": "mg", "flow": "lu"}),
    ],
)
def test_only_a_saddle_point_is_factored(fields, expected):
    assert blocks(*fields) == expected


@pytest.mark.parametrize("constant", [True, False])
def test_only_a_constant_stiffness_is_kept(constant):
    for options in presets(ModelSpec("m", (), (U, RHO), constant_stiffness=constant)).values():
        assert constant or not any("reuse_preconditioner" in key for key in options)
    factored = presets(ModelSpec("m", (), (U, RHO), constant_stiffness=constant))["factored"]
    assert factored["fieldsplit_solid_pc_type"] == ("cholesky" if constant else "lu")
