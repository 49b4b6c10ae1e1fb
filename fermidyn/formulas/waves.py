"""The exact data of a result: levels, and waves over them."""

from dataclasses import dataclass
from functools import cached_property

from fermidyn.exact.packed import Packed
from fermidyn.exact.ring import Poly, Ring


@dataclass(frozen=True)
class Spectrum:
    """The levels x/scale, over the roots x of a monic polynomial m. They are real and, at general values, distinct."""

    ring: Ring
    minimal: Packed
    scale: Packed  # the real denominator that was cleared from H

    @cached_property
    def degree(self) -> int:
        return int(self.minimal.poly.degrees()[0])

    @cached_property
    def factors(self) -> tuple[Poly, ...]:
        """The monic irreducible factors of m, in a fixed order."""
        found = (factor / factor.leading_coefficient() for factor, _ in self.minimal.poly.factor()[1])
        return tuple(sorted(found, key=lambda factor: (factor.degrees()[0], len(factor), factor.coeffs())))


@dataclass(frozen=True)
class Wave:
    """The amplitude Σ q(x)/m′(x) · e^{−ixt/scale}, over the roots x of m."""

    spectrum: Spectrum
    numerator: Packed  # q, of lower degree in E than m
