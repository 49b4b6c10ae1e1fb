"""Large polynomials as values: hashable, comparable and fit to pickle, and never turned into sympy trees unasked."""

from collections.abc import Iterator, Sequence
from functools import cached_property, partial
from itertools import pairwise
from math import prod
from operator import mul
from typing import Any, TypeAlias

import numpy as np
from flint import acb, fmpq, fmpq_mpoly

from fermidyn.exact.ring import Poly, context

CHECK = 2**32 - 1  # modulo this, a number equals the sum of its 32-bit digits
Value: TypeAlias = fmpq | acb

_from_bytes = partial(int.from_bytes, byteorder="little", signed=True)


class Packed:
    """A polynomial in E and a ring's generators."""

    def __init__(self, poly: Poly) -> None:
        self._poly = poly
        self.size = len(poly)  # the number of terms

    @property
    def poly(self) -> Poly:
        """The polynomial itself. A large one is unpacked on each use."""
        return self._poly

    @cached_property
    def checksum(self) -> int | fmpq:
        """The sum of the coefficients, modulo CHECK where it is whole."""
        total = self.poly(*[1] * self.poly.context().nvars())
        return int(total) % CHECK if total.q == 1 else total

    def __hash__(self) -> int:
        return hash((self.size, self.checksum))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Packed) or (self.size, self.checksum) != (other.size, other.checksum):
            return False
        if self is other or isinstance(self, Digits) and self.__reduce__() == other.__reduce__():
            return True
        mine, its = self.poly, other.poly
        return mine.context() is its.context() and mine == its

    def __lt__(self, other: "Packed") -> bool:
        """An order that is the same in every run."""
        mine, its = (self.size, self.checksum), (other.size, other.checksum)
        return mine < its if mine != its else str(self.poly) < str(other.poly)

    def __reduce__(self) -> tuple[Any, ...]:
        return _restore, (self.poly.context().nvars() - 1, str(self.poly))

    def _at(self, point: "_Point", count: int) -> list[Value]:
        found: list[Value] = [fmpq(0)] * count
        for powers, c in (self.poly.subs(point.exact) if point.exact else self.poly).terms():
            found[powers[0]] += prod((x ** int(powers[k]) for k, x in point.balls.items() if powers[k]), start=c)
        return found


def _restore(count: int, text: str) -> Packed:
    return Packed(fmpq_mpoly(text, context(count)))


class Digits(Packed):
    """One with whole coefficients, kept as bytes: less than half of FLINT's memory, and no work to pickle.

    `keys` holds each term's exponents as a 64-bit place in an array of the given `shape`, by falling power of E.
    `data` holds the coefficients in two's complement, with widths[n] bytes for each of those of Eⁿ.
    """

    def __init__(self, shape: tuple[int, ...], widths: tuple[int, ...], keys: bytes, data: bytes, checksum: int):
        self.shape, self.widths, self.keys, self.data, self.checksum = shape, widths, keys, data, checksum
        self.size = len(keys) // 8

    def __reduce__(self) -> tuple[Any, ...]:
        return Digits, (self.shape, self.widths, self.keys, self.data, self.checksum)

    @property
    def poly(self) -> Poly:
        keys = np.frombuffer(self.keys, "<i8")
        exponents = ((keys // stride % length).tolist() for stride, length in zip(strides(self.shape), self.shape))
        wholes = (c for _, _, run in self._runs() for c in run)
        return context(len(self.shape) - 1).from_dict(dict(zip(zip(*exponents), wholes)))

    def _runs(self) -> Iterator[tuple[int, list[int], Iterator[int]]]:
        """For each power of E: the power, the places of its monomials without E, and their coefficients."""
        powers, places = np.divmod(np.frombuffer(self.keys, "<i8"), prod(self.shape[1:]))
        edges = np.flatnonzero(np.diff(powers, prepend=-1, append=-1)).tolist()
        listed, at = places.tolist(), 0
        for (first, last), power in zip(pairwise(edges), powers[edges[:-1]].tolist()):
            width = self.widths[power]
            chunks = np.frombuffer(self.data, f"V{width}", last - first, at).tolist()
            yield power, listed[first:last], map(_from_bytes, chunks)
            at += width * (last - first)

    def _at(self, point: "_Point", count: int) -> list[Value]:
        if self.shape not in point.weights:
            point.weights[self.shape] = _Weights(point, self.shape[1:])
        weights = point.weights[self.shape]
        found: list[Value] = [fmpq(0)] * count
        for power, places, wholes in self._runs():
            found[power] = sum(map(mul, map(weights.__getitem__, places), wholes)) * weights.unit
        return found


def strides(shape: tuple[int, ...]) -> np.ndarray:
    """The place of a monomial is its exponents times these. (numpy's own functions stop at 64 variables.)"""
    return np.cumprod((1, *shape[:0:-1]))[::-1]


def coefficients_at(polys: Sequence[Packed], values: Sequence[Value], count: int) -> list[list[Value]]:
    """For each polynomial the coefficients of E⁰ to E^(count − 1), given a value for each generator.

    A coefficient is exact unless it depends on a ball.
    """
    point = _Point(values)
    return [poly._at(point, count) for poly in polys]


class _Point:
    def __init__(self, values: Sequence[Value]) -> None:
        self.exact = {k: x for k, x in enumerate(values, 1) if isinstance(x, fmpq)}
        self.balls = {k: x for k, x in enumerate(values, 1) if k not in self.exact}
        self.weights: dict[tuple[int, ...], _Weights] = {}


class _Weights(dict[int, Any]):
    """The value of the monomial at each place, in multiples of `unit`, which makes the exact ones whole."""

    def __init__(self, point: _Point, shape: tuple[int, ...]) -> None:
        self.unit = fmpq(1)
        self.powers: list[list[Any]] = []
        for k, length in enumerate(shape, 1):
            if k in point.exact:
                top, bottom = int(point.exact[k].p), int(point.exact[k].q)
                self.powers.append([top**n * bottom ** (length - 1 - n) for n in range(length)])
                self.unit /= bottom ** (length - 1)
            else:
                self.powers.append([1, *(point.balls[k] ** n for n in range(1, length))])

    def __missing__(self, place: int) -> Any:
        value, rest = 1, place
        for powers in reversed(self.powers):
            rest, n = divmod(rest, len(powers))
            value *= powers[n]
        self[place] = value
        return value
