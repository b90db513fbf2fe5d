"""Textbook solutions of linear poroelasticity."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

TERMS = 400


@dataclass(frozen=True)
class Rock:
    G: float = 30e9
    K: float = 40e9
    M: float = 160e9
    alpha: float = 0.6
    mobility: float = 1.5e-10

    @property
    def oedometric(self):
        return self.K + 4 * self.G / 3

    @property
    def undrained_bulk(self):
        return self.K + self.alpha**2 * self.M

    @property
    def skempton(self):
        return self.alpha * self.M / self.undrained_bulk

    @property
    def storage(self):
        return 1 / self.M + self.alpha**2 / self.oedometric

    @property
    def diffusivity(self):
        return self.mobility / self.storage

    @property
    def loading_efficiency(self):
        return self.alpha / self.oedometric / self.storage

    def poisson(self, bulk):
        return (3 * bulk - 2 * self.G) / (6 * bulk + 2 * self.G)


def terzaghi(rock, depth, load, times):
    """The pressure at the sealed base, and the settlement."""
    roots = (np.arange(TERMS) + 0.5) * np.pi
    decay = np.exp(-np.outer(times, roots**2) * rock.diffusivity / depth**2)
    undrained = load * rock.loading_efficiency
    base, mean = (undrained * decay @ (2 * c) for c in (np.sin(roots) / roots, 1 / roots**2))
    return base, depth * (load - rock.alpha * mean) / rock.oedometric


def mandel(rock, width, height, load, times):
    """The pressure at the centre, and the displacement of the plate."""
    nu, undrained = rock.poisson(rock.K), rock.poisson(rock.undrained_bulk)
    slope = (1 - nu) / (undrained - nu)
    brackets = ((n * np.pi + 1e-6, (n + 0.5) * np.pi) for n in range(TERMS))
    roots = np.array([brentq(lambda a: np.sin(a) - slope * a * np.cos(a), *b) for b in brackets])
    sin, cos = np.sin(roots), np.cos(roots)
    decay = np.exp(-np.outer(times, roots**2) * rock.diffusivity / width**2) / (roots - sin * cos)
    centre = 2 * load * rock.skempton * (1 + undrained) / 3 * decay @ (sin * (1 - cos))
    plate = height * load / rock.G * ((1 - undrained) * decay @ (sin * cos) - (1 - nu) / 2)
    return centre, plate


def cryer(rock, radius, load, times):
    """The pressure at the centre of the sphere."""
    eta = rock.oedometric / (2 * rock.G) * (1 + rock.K / (rock.M * rock.alpha**2))

    def condition(a):
        return (1 - eta * a**2 / 2) * np.sin(a) - a * np.cos(a)

    roots = np.array([brentq(condition, (n - 0.5) * np.pi, n * np.pi) for n in range(1, TERMS)])
    weights = (np.sin(roots) - roots) / (
        eta * roots * np.cos(roots) / 2 + (eta - 1) * np.sin(roots)
    )
    decay = np.exp(-np.outer(times, roots**2) * rock.diffusivity / radius**2)
    return load * rock.skempton * eta * decay @ weights


def two_layers(storages, mobilities, thicknesses, initial, times):
    """The pressure at the sealed base of a lower layer, under an upper one drained at its top.

    It inverts the Laplace transform, which is a closed form, by Talbot's method.
    """
    import mpmath

    def transform(s):
        k = [mpmath.sqrt(s * storage / m) for storage, m in zip(storages, mobilities, strict=True)]
        below, above = (wave * thickness for wave, thickness in zip(k, thicknesses, strict=True))
        ratio = mobilities[0] * k[0] / (mobilities[1] * k[1])
        surface = mpmath.cosh(below) * mpmath.cosh(above)
        surface += ratio * mpmath.sinh(below) * mpmath.sinh(above)
        return initial / s * (1 - 1 / surface)

    return np.array(
        [float(mpmath.invertlaplace(transform, time, method="talbot")) for time in times]
    )
