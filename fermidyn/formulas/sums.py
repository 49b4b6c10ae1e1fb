"""sympy nodes for what square roots cannot write: levels, and sums over levels.

A node's first argument holds its polynomials, packed. Then come time, if it depends on time, and the values of the
ring's symbols, so that `subs` works as on any function.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import sympy as sp

from fermidyn.exact.ring import Poly
from fermidyn.formulas.levels import Family, family
from fermidyn.formulas.polynomials import tidy
from fermidyn.formulas.waves import Spectrum, Wave


class Term(NamedTuple):
    """weight · conj(left) · right."""

    weight: sp.Rational
    left: Wave
    right: Wave


class Data(sp.AtomicExpr):
    """A node's exact content, which sympy treats as one opaque atom."""

    is_commutative = True
    content: Any

    def __new__(cls, content: Any) -> "Data":
        self = super().__new__(cls)
        self.content = content
        return self

    def __getnewargs__(self) -> tuple[Any]:
        return (self.content,)

    def _hashable_content(self) -> tuple[Any, ...]:
        return (hash(self.content),)


class LevelNode(sp.Function):
    """What all nodes share. The methods that give sympy expressions are for printing; they cost what they show."""

    timed = False

    @property
    def content(self) -> Any:
        return self.args[0].content

    @property
    def time(self) -> sp.Expr:
        return self.args[1]

    @property
    def spectra(self) -> tuple[Spectrum, ...]:
        """The different spectra that it sums over; they share one ring."""
        raise NotImplementedError

    @property
    def values(self) -> dict[sp.Symbol, sp.Expr]:
        """What stands in place of each symbol of the ring."""
        return dict(zip(self.spectra[0].ring.symbols, self.args[1 + self.timed :]))

    def factors(self, spectrum: Spectrum, level: sp.Symbol) -> list[sp.Expr]:
        """The monic factors of p(level), whose roots are the levels themselves."""
        return [self._unscaled(spectrum, f, f.degrees()[0], level) for f in spectrum.factors]

    def families(self, spectrum: Spectrum) -> list[Family | None]:
        """For each factor, its levels in closed form where there is one."""
        found = (family(spectrum, factor) for factor in spectrum.factors)
        return [None if one is None else one.subs(self.values) for one in found]

    def numerator(self, wave: Wave, level: sp.Symbol) -> sp.Expr:
        """q(level), with which the wave is Σ q(E)/p′(E) e^{−iEt} over the roots of p."""
        return self._unscaled(wave.spectrum, wave.numerator.poly, wave.spectrum.degree - 1, level)

    def _unscaled(self, spectrum: Spectrum, poly: Poly, degree: int, level: sp.Symbol) -> sp.Expr:
        ring, scale = spectrum.ring, spectrum.scale.poly
        return tidy(ring, ring.at_level(poly, scale * ring.E), scale**degree, level).xreplace(self.values)


class Level(LevelNode):
    """One root of one factor of m, over the scale. Content: (spectrum, number of the factor, rank from 0 up)."""

    is_real = True

    @classmethod
    def of(cls, spectrum: Spectrum, factor: int, rank: int) -> sp.Expr:
        return cls(Data((spectrum, factor, rank)), *spectrum.ring.symbols)

    @property
    def spectra(self) -> tuple[Spectrum, ...]:
        return (self.content[0],)


class Amplitude(LevelNode):
    """Σ q(E)/p′(E) e^{−iEt}. Content: a Wave."""

    timed = True

    @classmethod
    def of(cls, wave: Wave, time: sp.Expr) -> sp.Expr:
        return cls(Data(wave), time, *wave.spectrum.ring.symbols)

    @property
    def spectra(self) -> tuple[Spectrum, ...]:
        return (self.content.spectrum,)


class Overlap(LevelNode):
    """Σ weight · conj(left(t)) · right(t). Content: (terms, real); where `real` is set, the real part of that.

    A density has left = right in every term, and so is a sum of squared amplitudes.
    """

    timed = True

    @classmethod
    def of(cls, terms: Sequence[Term], real: bool, time: sp.Expr) -> sp.Expr:
        return cls(Data((tuple(terms), real)), time, *terms[0].left.spectrum.ring.symbols)

    @property
    def spectra(self) -> tuple[Spectrum, ...]:
        return tuple(dict.fromkeys(wave.spectrum for term in self.content[0] for wave in term[1:]))


class Average(LevelNode):
    """The long-time average of an Overlap on one spectrum: Σ weight · Σ_E conj(q_left(E)) q_right(E)/p′(E)²."""

    @classmethod
    def of(cls, terms: Sequence[Term], real: bool) -> sp.Expr:
        return cls(Data((tuple(terms), real)), *terms[0].left.spectrum.ring.symbols)

    @property
    def spectra(self) -> tuple[Spectrum, ...]:
        return (self.content[0][0].left.spectrum,)


class Discriminant(LevelNode):
    """Π (E − E′)² over all pairs of levels: the condition under which a sum holds as written. Content: a Spectrum."""

    is_real = True

    @classmethod
    def of(cls, spectrum: Spectrum) -> sp.Expr:
        return cls(Data(spectrum), *spectrum.ring.symbols)

    @property
    def spectra(self) -> tuple[Spectrum, ...]:
        return (self.content,)
