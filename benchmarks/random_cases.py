"""Seeded random cases of the shipped models, on small meshes.

A kind fixes the model and what its walls are, so that its cases share the kernels of a `Solver`.
The seed draws all else: sizes, materials, steps, and how each load goes in time.

`run` and `Solver` each have their own rule for which steps to damp. These cases give them no cause
to differ: the steps resolve every curve, and a stop, a seepage face or a heated drain begins
with a jump.
"""

from itertools import product

import numpy as np

STEPS = (9, 14)


class Draw:
    """The numbers of one case. Its run lasts from a thousandth to ten times the time to diffuse."""

    def __init__(self, seed):
        self.random = np.random.default_rng(seed)
        self.steps = int(self.random.integers(*STEPS))
        self.length, self.end = self.decades(0.1, 100), None

    def between(self, low, high):
        return float(self.random.uniform(low, high))

    def decades(self, low, high):
        return float(np.exp(self.between(np.log(low), np.log(high))))

    def choice(self, *options):
        return options[self.random.integers(len(options))]

    def diffusing(self, diffusivity):
        self.end = self.length**2 / diffusivity * self.decades(1e-3, 10)

    def course(self, size):
        """A jump, a ramp, a wave or an unloading, with its breaks where steps end."""
        when = self.end * int(self.random.integers(2, self.steps - 1)) / self.steps
        return f"{size} * " + self.choice(
            "(t > 0)",
            f"(t > {when})",
            f"min(t / {when}, 1)",
            f"(t > 0) * (t < {when})",
            f"min(t / {when}, ({self.end} - t) / ({self.end - when}))",
            f"(1 - cos(pi * t / {self.end})) / 2",
        )

    def along(self, count, offset):
        """Evenly spaced places, which are on no facet."""
        return [self.length * (i + offset) / count for i in range(count)]

    def column(self, top, parameters, **more):
        """A column on a fixed base, with three probes in each cell."""
        cells = 2 * int(self.random.integers(3, 7))
        return {
            "parameters": parameters,
            "mesh": {"size": [self.length], "cells": [cells]},
            "time": {"end": self.end, "step": self.end / self.steps},
            "boundary": {"left": {"u": "fixed"}, "right": top},
            "probes": {f"at{i}": [x] for i, x in enumerate(self.along(3 * cells, 0.45))},
            "output": {"probe": ["stress"]},
        } | more

    def strip(self, top, parameters):
        """A square between rollers, with a load on half of its top."""
        case, places = (
            self.column(top, parameters),
            product(self.along(8, 0.45), self.along(12, 0.3)),
        )
        top = top | {"load": f"{top['load']} * (x < {self.length / 2})"}
        return case | {
            "mesh": {"size": [self.length] * 2, "cells": [4, 4]},
            "boundary": {"bottom": {"u": "fixed"}, "top": top, "rest": {"u": "roller"}},
            "probes": {f"at{i}": list(place) for i, place in enumerate(places)},
        }

    def layered(self, case, **contrasts):
        """The lower half has each of these parameters up to so many times larger or smaller."""
        given = case["parameters"]
        lower = {name: given[name] * self.decades(1 / by, by) for name, by in contrasts.items()}
        case["mesh"]["regions"] = {"lower": f"x < {self.length / 2}"}
        return case | {"regions": {"lower": lower}}

    def soil(self):
        """Parameters of `ground`, and a load that strains it a little."""
        modulus, permeability = self.decades(2e6, 2e9), self.decades(1e-19, 1e-11)
        self.diffusing(permeability / 1e-3 * modulus)
        found = {"E": modulus, "nu": self.between(0.1, 0.4), "k": permeability, "g": 0}
        return found, modulus * self.decades(1e-7, 3e-3)

    def leak(self, permeability):
        """From a wall that is nearly sealed to one that is as good as a drain."""
        return permeability / 1e-3 / self.length * self.decades(0.1, 1e9)


def layers(draw):
    soil, load = draw.soil()
    top = {"load": draw.course(load), "p": draw.course(load * draw.between(-0.3, 0.3))}
    return "ground", draw.layered(draw.column(top, soil), E=10, k=1e4)


def site(draw):
    soil, load = draw.soil()
    top = {"load": f"{load / 3} + {draw.course(load)}", "p": 0}
    soil |= {"g": 9.81, "E": max(soil["E"], 2e6 * draw.length)}
    return "ground", draw.layered(draw.column(top, soil, start="steady"), E=3, k=1e4)


def leaky(draw):
    soil, load = draw.soil()
    leak = f"{draw.leak(soil['k'])} * ({load * draw.between(-0.3, 0.3)} - p)"
    return "ground", draw.column({"load": draw.course(load), "inflow": {"m": leak}}, soil)


def _seeping(draw):
    soil, load = draw.soil()
    opens = load * draw.choice(1e-9, draw.between(0, 0.5))
    leak = f"-{draw.leak(soil['k'])} * max(p - {opens}, 0)"
    return {"load": f"({load / 20} + {draw.course(load)})", "inflow": {"m": leak}}, soil


def seepage(draw):
    return "ground", draw.column(*_seeping(draw))


def seepage_2d(draw):
    return "ground", draw.strip(*_seeping(draw))


def footing(draw):
    soil, load = draw.soil()
    return "ground", draw.strip({"load": draw.course(load), "p": 0}, soil)


def contact(draw):
    """The top settles onto a stop, which only pushes."""
    soil, load = draw.soil()
    stiffness = soil["E"] / draw.length
    stop = f"{stiffness * draw.decades(1, 1e6)} * min(u_x + {load / stiffness / 5}, 0)"
    return "ground", draw.column(
        {"load": f"{load / 20} + {draw.course(load)} + {stop}", "p": 0}, soil
    )


def _heated(draw, reference):
    return f"{reference + 0.1} + {draw.course(draw.between(-10, 40))}"


def heated_rock(draw):
    permeability = draw.decades(1e-22, 1e-14)
    draw.diffusing(draw.choice(1e-6, permeability / 1e-3 * 9e10))
    top = {"load": draw.course(draw.decades(1e3, 1e7)), "p": 0, "T": _heated(draw, 293.15)}
    return "thermal_biot", draw.column(top, {"k": permeability})


def heated_layers(draw):
    soil, load = draw.soil()
    draw.end = draw.choice(draw.end, draw.length**2 / 1e-6 * draw.decades(1e-3, 1))
    top = {"load": draw.course(load), "p": 0, "T": _heated(draw, 283.15)}
    return "thermal_ground", draw.layered(draw.column(top, soil), E=10, k=100)


def fissures(draw):
    fissured = draw.decades(1e-17, 1e-12)
    rock = {"k_f": fissured, "k_b": fissured * draw.decades(1e-6, 1)}
    rock["shape"] = draw.decades(0.01, 1e4) / draw.length**2
    draw.diffusing(draw.choice(rock["k_f"], rock["k_b"]) / 1e-3 * 1e10)
    top = {"load": draw.course(draw.decades(1e3, 1e7)), "p_f": 0, "p_b": 0}
    return "dual_porosity", draw.column(top, rock)


def creep(draw):
    soil, load = draw.soil()
    soil |= {"tau": draw.end * draw.decades(0.1, 10), "beta": draw.between(0.1, 2)}
    return "creeping_ground", draw.column({"load": draw.course(load), "p": 0}, soil)


def plastic(draw):
    draw.end = draw.decades(1e-3, 1e6)
    steel = {"H": draw.decades(2e8, 5e10), "strength": draw.between(1e8, 5e8)}
    top = {"load": draw.course(steel["strength"] * draw.between(-6, 6))}
    return "von_mises", draw.column(top, steel)


def cartilage(draw):
    draw.length = draw.decades(1e-3, 1e-2)
    draw.diffusing(2e-15 * 6e5)
    top = {"load": draw.course(draw.between(1e3, 8e4)), "p": 0}
    return "tissue", draw.column(top, {"closing": draw.between(0.5, 4)})


def gas(draw):
    """The paper's model, which has no units."""
    draw.length, given = 1.0, {"gamma": draw.between(1.2, 5), "kappa": draw.decades(1e-4, 1)}
    draw.diffusing(given["kappa"] * given["gamma"])
    top = {"load": draw.course(draw.between(1, 50)), "rho": f"1 + {draw.course(0.1)}"}
    return "powerlaw", draw.column(top, given)


def ions(draw):
    draw.length = draw.decades(1e-7, 1e-3)
    draw.diffusing(2e-9 * 30)
    salt = f"1 + {draw.between(0.05, 0.6)} * cos(pi * x / {draw.length})"
    case = draw.column({}, {"D_cation": draw.decades(5e-10, 9e-9)})
    walls = {"left": {"phi": 0}}
    return "electrolyte", case | {
        "output": {},
        "boundary": walls,
        "initial": {"cation": salt, "anion": salt},
    }


def wetting(draw):
    draw.length, suction = draw.between(0.1, 0.5), draw.between(2e3, 8e3)
    draw.end = draw.length**2 * draw.decades(1e4, 1e6)
    case = draw.column({}, {"n": draw.between(1.4, 2.2)}, initial={"suction": suction})
    wall = {"suction": f"{suction} + {draw.course(suction * draw.between(-0.5, 0.5))}"}
    return "unsaturated", case | {"output": {}, "boundary": {"right": wall}}


KINDS = {
    kind.__name__: kind
    for kind in (
        *(layers, site, leaky, seepage, contact, footing, seepage_2d, heated_rock, heated_layers),
        *(fissures, creep, plastic, cartilage, gas, ions, wetting),
    )
}


def random_case(kind, seed, schemes=("midpoint", "midpoint", "bdf2", "exact")):
    """A shipped model's name, and a case for it."""
    draw = Draw([list(KINDS).index(kind), seed])
    model, case = KINDS[kind](draw)
    case["time"]["scheme"] = draw.choice(*schemes)
    return model, case
