"""What to write where a quantity is commonly given in another dimension than a key's."""

from modelgen.units.dimension import LENGTH, PRESSURE, Dimension

SPEED, ACCELERATION = Dimension.of(m=1, s=-1), Dimension.of(m=1, s=-2)
DENSITY = Dimension.of(kg=1, m=-3)


def conversion_advice(found: Dimension, wanted: Dimension) -> str:
    """A sentence to add to a refusal, or nothing."""
    if (found, wanted) == (LENGTH, PRESSURE):
        return ". For a head of water, write mH2O or ftH2O"
    if (found, wanted) == (SPEED, LENGTH**2):
        return '. For a hydraulic conductivity to water, add " * 1 mPa s / 9.81 kN/m^3"'
    if wanted == PRESSURE and found * ACCELERATION == wanted:
        return '. For the weight of a mass, add " * 9.81 m/s^2"'
    if (found, wanted) == (DENSITY * ACCELERATION, DENSITY):
        return '. For the density of a unit weight, add " / 9.81 m/s^2"'
    return ""
