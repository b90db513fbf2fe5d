"""The dimension of a quantity."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction

Powers = tuple[tuple[str, Fraction], ...]


def collected(powers: Iterable[tuple[str, Fraction]]) -> Powers:
    """A product of powers, with each base once."""
    total: dict[str, Fraction] = defaultdict(Fraction)
    for base, power in powers:
        total[base] += power
    return tuple((base, power) for base, power in total.items() if power)


@dataclass(frozen=True)
class Dimension:
    """Powers of the SI base units."""

    powers: Powers

    @staticmethod
    def of(**powers: float) -> "Dimension":
        exact = ((base, Fraction(n).limit_denominator(1000)) for base, n in powers.items())
        return Dimension(tuple(sorted(collected(exact))))

    def __mul__(self, other: "Dimension") -> "Dimension":
        return Dimension(tuple(sorted(collected(self.powers + other.powers))))

    def __pow__(self, exponent: float | Fraction) -> "Dimension":
        return Dimension.of(**{base: float(n * exponent) for base, n in self.powers})

    def __str__(self) -> str:
        """The shortest way to write it, with one of Pa, N and W if that helps."""
        ways = [_written(self.powers).removeprefix("1 ")]
        named = (("Pa", PRESSURE), ("Pa^2", PRESSURE**2), ("N", FORCE), ("W", POWER))
        ways.append(_written((self * PRESSURE).powers).removeprefix("1 ") + "/Pa")
        for name, dimension in named:
            ways.append(name + _written((self * dimension**-1).powers).removeprefix("1"))
        return min(ways, key=len)


def _written(powers: Powers) -> str:
    text = "1"
    for base, n in sorted(powers, key=lambda power: power[1] < 0):
        text += (" " if n > 0 else "/") + base + (f"^{float(abs(n)):g}" if abs(n) != 1 else "")
    return text


PURE = Dimension.of()
MASS, LENGTH = Dimension.of(kg=1), Dimension.of(m=1)
TIME, TEMPERATURE = Dimension.of(s=1), Dimension.of(K=1)
PRESSURE, POWER = Dimension.of(kg=1, m=-1, s=-2), Dimension.of(kg=1, m=2, s=-3)
FORCE = PRESSURE * LENGTH**2
