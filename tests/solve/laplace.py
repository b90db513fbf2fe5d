"""Linear poroelasticity, solved in the Laplace transform."""

from typing import NamedTuple

import numpy as np


def invert(transform, times, nodes=24):
    """By Abate and Valko's fixed Talbot contour. The transform takes an array; time comes last."""
    angle = np.arange(1, nodes) * np.pi / nodes
    cotangent = 1 / np.tan(angle)
    contour = np.r_[1, angle * (cotangent + 1j)]
    weights = np.r_[0.5, 1 + 1j * (angle + (angle * cotangent - 1) * cotangent)]
    radii = 2 * nodes / (5 * np.atleast_1d(times)[:, None])
    terms = np.asarray(transform(radii * contour)) * np.exp(2 * nodes / 5 * contour) * weights
    return (radii * terms.real).sum(axis=-1) / nodes


class Soil(NamedTuple):
    """Biot's constants. The mobility is the permeability over the viscosity."""

    K: float
    G: float
    alpha: float
    M: float
    mobility: float

    @classmethod
    def of_ground(cls, E=20e6, nu=0.3, n=0.4, k=1e-15, K_s=40e9, K_w=2.2e9, eta=1e-3):
        K = E / (3 - 6 * nu)
        alpha = 1 - K / K_s
        return cls(K, E / (2 + 2 * nu), alpha, 1 / (n / K_w + (alpha - n) / K_s), k / eta)

    @property
    def confined(self):
        return self.K + 4 * self.G / 3

    @property
    def storage(self):
        return 1 / self.M + self.alpha**2 / self.confined

    @property
    def diffusivity(self):
        return self.mobility / self.storage


def column(layers, load, times):
    """The pressure under each (thickness, soil), from a sealed base up, and the settlement.

    The top is drained, and `load` is the transform of what it bears.
    """

    def transform(s):
        # Going up, mobility times dp/dx is `slope * p + offset` at each interface.
        slope, offset, swept = 0, 0, []
        for thickness, soil in layers:
            undrained = load(s) * soil.alpha / (soil.confined * soil.storage)
            wave = np.sqrt(s / soil.diffusivity)
            own, decay = soil.mobility * wave, np.exp(-wave * thickness)
            tanh, sech = (1 - decay**2) / (1 + decay**2), 2 * decay / (1 + decay**2)
            flux, scale = offset + slope * undrained, 1 + slope * tanh / own
            swept.append((undrained, sech / scale, flux * tanh / own / scale, slope, offset))
            slope = (own * tanh + slope) / scale
            offset = flux * sech / scale - slope * undrained
        p, above, pressures, settlement = 0, offset, [], 0
        for (thickness, soil), step in zip(layers[::-1], swept[::-1], strict=True):
            undrained, passed, lost, slope, offset = step
            p = undrained + passed * (p - undrained) - lost
            below = slope * p + offset
            integral = undrained * thickness + (above - below) / (s * soil.storage)
            settlement += (load(s) * thickness - soil.alpha * integral) / soil.confined
            above, pressures = below, [p, *pressures]
        return [*pressures, settlement]

    *pressures, settlement = invert(transform, times)
    return np.array(pressures), settlement
