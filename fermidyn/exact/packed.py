"""Large polynomials as values: hashable, comparable and fit to pickle, and never turned into sympy trees unasked."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import accumulate, pairwise
from math import lcm, prod
from operator import mul
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from flint import acb, fmpq, fmpq_mpoly

from fermidyn.exact.ring import Poly, context

CHECK = 2**32 - 1  # modulo this, a number equals the sum of its 32-bit digits
CHECK_LEVEL = 1_000_003  # the E of checksums, which no model's level is likely to be
Value: TypeAlias = fmpq | acb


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
        """The value with every generator at 1, modulo CHECK where it is whole."""
        total = self.poly(CHECK_LEVEL, *[1] * (self.poly.context().nvars() - 1))
        return int(total) % CHECK if total.q == 1 else total

    def __hash__(self) -> int:
        return hash((self.size, self.checksum))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Packed) or (self.size, self.checksum) != (other.size, other.checksum):
            return False
        if isinstance(self, Digits) and isinstance(other, Digits) and self.layout == other.layout:
            return (self.keys, self.data) == (other.keys, other.data)
        mine, its = self.poly, other.poly
        return mine is its or mine.context() is its.context() and mine == its

    def __lt__(self, other: "Packed") -> bool:
        """An order that is the same in every run."""
        mine, its = (self.size, self.checksum), (other.size, other.checksum)
        return mine < its if mine != its else str(self.poly) < str(other.poly)

    def __reduce__(self) -> tuple[Any, ...]:
        return _restore, (self.poly.context().nvars() - 1, str(self.poly))


def _restore(count: int, text: str) -> Packed:
    return Packed(fmpq_mpoly(text, context(count)))


class Layout(NamedTuple):
    """A monomial is its place in an array of this shape, and a coefficient of Eⁿ takes widths[n] bytes."""

    shape: tuple[int, ...]
    widths: tuple[int, ...]


def strides(shape: tuple[int, ...]) -> np.ndarray:
    """The place of a monomial is its exponents times these. (numpy's own functions stop at 64 variables.)"""
    return np.cumprod((1, *shape[:0:-1]))[::-1]


def _exponents(places: np.ndarray, shape: tuple[int, ...]) -> list[list[int]]:
    return [(places // stride % length).tolist() for stride, length in zip(strides(shape), shape)]


class Digits(Packed):
    """One with whole coefficients, kept as bytes: less than half of FLINT's memory, and no work to pickle.

    `keys` holds the places of its monomials in 64 bits, by falling power of E, and `data` their coefficients in two's
    complement.
    """

    def __init__(self, layout: Layout, keys: bytes, data: bytes, checksum: int) -> None:
        self.layout, self.keys, self.data, self.checksum = layout, keys, data, checksum
        self.size = len(keys) // 8

    def __reduce__(self) -> tuple[Any, ...]:
        return Digits, (self.layout, self.keys, self.data, self.checksum)

    @property
    def poly(self) -> Poly:
        shape, widths = self.layout
        wholes = (
            int.from_bytes(data[k : k + widths[power]], "little", signed=True)
            for power, _, data in self.runs()
            for k in range(0, len(data), widths[power])
        )
        monomials = zip(*_exponents(np.frombuffer(self.keys, "<i8"), shape))
        return context(len(shape) - 1).from_dict(dict(zip(monomials, wholes)))

    def runs(self) -> Iterator[tuple[int, memoryview, memoryview]]:
        """For each power of E that occurs: the power, its part of `keys`, and its part of `data`."""
        powers = np.frombuffer(self.keys, "<i8") // prod(self.layout.shape[1:])
        edges = np.flatnonzero(np.diff(powers, prepend=-1, append=-1)).tolist()
        keys, data, end = memoryview(self.keys), memoryview(self.data), 0
        for (first, last), power in zip(pairwise(edges), powers[edges[:-1]].tolist()):
            begin, end = end, end + self.layout.widths[power] * (last - first)
            yield power, keys[8 * first : 8 * last], data[begin:end]


def coefficients_at(polys: Sequence[Packed], values: Sequence[Value], count: int) -> list[list[Value]]:
    """For each polynomial the coefficients of E⁰ to E^(count − 1), given a value for each generator.

    A coefficient is exact unless it depends on a ball.
    """
    exact = {k: x for k, x in enumerate(values, 1) if isinstance(x, fmpq)}
    balls = {k: x for k, x in enumerate(values, 1) if k not in exact}
    found = [[fmpq(0)] * count for _ in polys]
    alike: dict[Layout, dict[int, list[Any]]] = defaultdict(lambda: defaultdict(list))
    for row, packed in zip(found, polys):
        if isinstance(packed, Digits) and all(packed.layout.shape[k] == 1 for k in balls):
            runs = alike[packed.layout]
            for power, keys, data in packed.runs():
                runs[power].append((row, keys, data))
        else:
            for powers, c in (packed.poly.subs(exact) if exact else packed.poly).terms():
                row[powers[0]] += prod((x ** int(powers[k]) for k, x in balls.items() if powers[k]), start=c)
    for (shape, _), runs in alike.items():
        for power, some in runs.items():
            rows, places, numbers = zip(*some)
            used, columns = np.unique(np.frombuffer(b"".join(places), "<i8"), return_inverse=True)
            weights, unit = _monomials_at(_exponents(used, shape), exact)
            sums = _weighted_sums([len(x) // 8 for x in places], columns, b"".join(numbers), weights)
            for row, total in zip(rows, sums):
                row[power] = total * unit
    return found


def _monomials_at(exponents: list[list[int]], point: dict[int, fmpq]) -> tuple[list[int], fmpq]:
    """The values of some monomials, without E, as whole multiples of one fraction."""
    bottom = lcm(*(int(x.q) for x in point.values()))
    degrees = [sum(monomial[1:]) for monomial in zip(*exponents)]
    highest = max(degrees)
    weights = [bottom ** (highest - degree) for degree in degrees]
    for k, x in point.items():
        top = int(x * bottom)
        powers = list(accumulate([top] * max(exponents[k]), mul, initial=1))
        weights = [weight * powers[n] for weight, n in zip(weights, exponents[k])]
    return weights, fmpq(1, bottom**highest)


def _weighted_sums(lengths: list[int], columns: np.ndarray, data: bytes, weights: list[int]) -> list[int]:
    """A sparse matrix of long numbers times a vector of them, as one product of matrices of their 16-bit digits."""
    digits = np.frombuffer(data, "<u2").reshape(len(columns), -1)
    rows, width = np.arange(len(lengths)).repeat(lengths), digits.shape[1]
    # Doubles are there for their speed alone, and only while every sum is a whole number that they hold exactly.
    kind = float if max(lengths) < 2**21 else np.int64
    left = np.zeros((len(lengths), width, len(weights)), dtype=kind)
    left[rows, :, columns], left[rows, -1, columns] = digits, digits[:, -1].astype(np.int16)
    count = max(map(int.bit_length, weights)) // 16 + 1
    spelled = b"".join(weight.to_bytes(2 * count, "little", signed=True) for weight in weights)
    right = np.frombuffer(spelled, "<u2").reshape(-1, count).astype(kind)
    right[:, -1] -= (right[:, -1] >= 2**15) * 2**16
    products = (left.reshape(-1, len(weights)) @ right).reshape(len(lengths), width, count)
    # Four more digits take the carries, and the sign.
    sums = np.zeros((width + count + 4, len(lengths)), dtype=np.int64)
    for j in range(width):
        sums[j : j + count] += products[:, j].T.astype(np.int64)
    for j in range(len(sums) - 1):
        sums[j + 1] += sums[j] >> 16
    return [int.from_bytes(total, "little", signed=True) for total in np.ascontiguousarray(sums.T, dtype="<u2")]
