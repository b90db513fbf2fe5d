"""Whether the fields are within their ranges."""

import numpy as np

from modelgen.runtime.parallel import Array, largest, place_of_largest
from modelgen.runtime.setup.unknowns import Unknowns

# Finite elements undershoot at a front. A density may do so by this share of its largest value.
UNDERSHOOT = 0.01
ROUND_OFF = 1e-13


def out_of_range(unknowns: Unknowns, array: Array, slack: float = UNDERSHOOT) -> str | None:
    """What is wrong and where, if a field has left its range by more than `slack`."""
    fields = unknowns.every
    names = [
        n
        for n, f in fields.items()
        if f.range != (None, None) or (f.traits.conserved and n in unknowns.fields)
    ]
    values = [_values(unknowns, name, array) for name in names]
    sizes = largest(unknowns.comm, values)
    is_density = np.array([fields[name].traits.conserved for name in names], dtype=bool)
    noise = ROUND_OFF * sizes[is_density].max(initial=0.0)
    beyond = []
    for name, value, size, density in zip(names, values, sizes, is_density, strict=True):
        low, high = fields[name].range
        low, high = -np.inf if low is None else low, np.inf if high is None else high
        # Absolute zero is itself out of range.
        allowed = slack * min(size, high - low) + noise if density else -np.finfo(float).tiny
        beyond.append(np.maximum(np.maximum(low - value, value - high) - allowed, 0))
    for name, excess, worst in zip(names, beyond, largest(unknowns.comm, beyond), strict=True):
        if worst > 0:
            low, high = fields[name].range
            points = (
                unknowns.points(name) if name in unknowns.fields else unknowns.local.points.places
            )
            _, place = place_of_largest(unknowns.comm, excess, points)
            limits = " and ".join(
                f"{side} {limit:g}"
                for side, limit in (("above", low), ("below", high))
                if limit is not None
            )
            return f"{name} is out of its range at {place}: it must stay {limits}"
    return None


def _values(unknowns: Unknowns, name: str, array: Array) -> Array:
    """At the nodes, or at the points where a field that has none is solved for."""
    if name in unknowns.fields:
        return unknowns.base_values[name] + array[unknowns.slices[name]]
    if name in unknowns.stored:
        return unknowns.base_values[name] + unknowns.local.at_points(name, array)
    unknowns.write(unknowns.new, array)
    return unknowns.local.points.values([unknowns.values(unknowns.new)[name]])[0]
