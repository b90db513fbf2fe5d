"""Heated ground whose water is buoyant, in SI units: thermal_ground, in which warm water rises.

A cubic metre of water at T0 takes up 1 + a_w (T - T0) when it is warm, and the pressure pushes on
all of that. So Darcy's law has the water's density at its temperature.
"""

from modelgen import Model

model = Model("geothermal", extends="thermal_ground")
