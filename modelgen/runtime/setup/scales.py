"""How large a change of a potential or of an internal variable is natural."""

import numpy as np

from modelgen.runtime.forms import Storage
from modelgen.runtime.parallel import Array, largest
from modelgen.runtime.setup.unknowns import Unknowns

# However stiff the fluid, its potential's scale is at most this many times the skeleton's.
STIFFEST = 1e3


def natural_scales(unknowns: Unknowns, storage: Storage, initial: Array) -> dict[str, float]:
    """A potential's is what would change its density by all of it, which sets the round-off."""
    scales = {name: 1.0 for name, field in unknowns.every.items() if field.role == "internal"}
    driven = {
        f.driven_by: f.name for f in unknowns.every.values() if f.driven_by and f.traits.conserved
    }
    if driven:
        unknowns.write(unknowns.old, initial)
    for name, density in driven.items():
        own, strained = storage.capacity[name].get(name, 0), storage.dilation.get(name, 0)
        capacity, coupling, stiffness = unknowns.local.points.values(
            [own, strained * storage.coupling.get(name, 0), storage.stiffness]
        )
        size = abs(unknowns.base_values[density]) or 1.0
        with np.errstate(all="ignore"):
            values = size / np.abs(capacity + coupling / stiffness)
        if unknowns.named("displacement"):
            values = np.minimum(values, STIFFEST * np.abs(stiffness) / size)
        scales[name] = float(largest(unknowns.comm, [values[np.isfinite(values)]])[0])
    return scales
