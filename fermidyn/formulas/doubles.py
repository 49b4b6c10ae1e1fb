"""Arrays of numbers held in two floats each, with a bound on the error.

One float cannot give 15 right digits after a sum over levels, or any digit of a phase at t = 10¹⁵. Two can, at the
speed of numpy. The error-free sums and products are Knuth's and Dekker's.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from flint import acb, arb, ctx

_ROUNDING = 2.0**-102  # relative, of one operation
_STEPS = 1 << 14  # in the table of one turn
_PHASE_ERROR = 2.0**-62


@dataclass(frozen=True)
class Doubles:
    """The true values are within `error` of high + low. These may be complex, and all three broadcast."""

    high: np.ndarray
    low: np.ndarray
    error: np.ndarray

    @classmethod
    def of(cls, balls: Sequence[acb]) -> Doubles:
        high = [complex(z) for z in balls]
        low = [complex(z - x) for z, x in zip(balls, high)]
        parts = np.array([high, low]).reshape(2, -1)
        error = np.array([float(z.rad()) for z in balls]) + _ROUNDING * abs(parts[0])
        return cls(*(parts if parts.imag.any() else parts.real.copy()), error)

    def map(self, change: Any) -> Doubles:
        """The same numbers in another arrangement."""
        return Doubles(change(self.high), change(self.low), change(np.broadcast_to(self.error, self.high.shape)))

    def __getitem__(self, index: Any) -> Doubles:
        return self.map(lambda x: x[index])

    @property
    def is_complex(self) -> bool:
        return np.iscomplexobj(self.high)

    @property
    def real(self) -> Doubles:
        return Doubles(self.high.real, self.low.real, self.error)

    @property
    def imag(self) -> Doubles:
        return Doubles(self.high.imag, self.low.imag, self.error)

    def times(self, unit: complex) -> Doubles:
        """The product with ±1 or ±i, which is exact."""
        return Doubles(unit * self.high, unit * self.low, self.error)

    def __add__(self, other: Doubles) -> Doubles:
        high, rest = _two_sum(self.high, other.high)
        error = self.error + other.error + _ROUNDING * (abs(self.high) + abs(other.high))
        return Doubles(*_two_sum(high, rest + (self.low + other.low)), error)

    def __mul__(self, other: Doubles) -> Doubles:
        if self.is_complex and other.is_complex:
            return self.real * other + (self.imag * other).times(1j)
        high, rest = _two_product(self.high, other.high)
        mine, its = abs(self.high), abs(other.high)
        error = mine * (other.error + _ROUNDING * its) + self.error * (its + other.error)
        return Doubles(high, rest + (self.high * other.low + self.low * other.high), error)

    def __pow__(self, exponent: int) -> Doubles:
        if exponent == 1:
            return self
        half = self ** (exponent // 2)
        return half * half * self if exponent % 2 else half * half

    def __matmul__(self, other: Doubles) -> Doubles:
        """The leading bits of both, on grids so coarse that BLAS multiplies them exactly, and the small rest."""
        if self.is_complex:
            return self.real @ other + (self.imag @ other).times(1j)
        count = self.high.shape[1]
        bits = (52 - count.bit_length()) // 2
        sizes = abs(self.high)
        rows, columns = sizes.max(axis=1, keepdims=True), abs(other.high).max(axis=0, keepdims=True)
        left, right = _on_grid(self.high, rows, bits), _on_grid(other.high, columns, bits)
        rest = _product(left, other.high - right + other.low) + _product(self.high - left + self.low, other.high)
        own = self.error.sum(axis=1, keepdims=True) + rows * count * 2.0 ** (-bits - 51)
        error = own * columns + (sizes @ other.error if len(other.error) > 1 else sizes.sum(1)[:, None] * other.error)
        return Doubles(*_two_sum(_product(left, right), rest), error)


def stack(parts: Sequence[Doubles]) -> Doubles:
    """The rows of all, one below the other."""
    return Doubles(*map(np.concatenate, zip(*((x.high, x.low, np.broadcast_to(x.error, x.high.shape)) for x in parts))))


def phases(turns: Doubles, times: Doubles) -> Doubles:
    """e^{2πi·turns·t}, with a row for each of the real `turns` and a column for each time."""
    high, low = turns.high[:, None] * _STEPS, turns.low[:, None] * _STEPS
    steps, rest = _two_product(high, times.high)
    rest += high * times.low + low * times.high
    steps -= _STEPS * np.rint(steps / _STEPS)
    whole = np.rint(steps)
    rest += steps - whole
    more = np.rint(rest)
    nearest = (whole + more).astype(np.int64) & (_STEPS - 1)
    angle = (rest - more) * (2 * math.pi / _STEPS)
    square, change = angle * angle, np.empty(angle.shape, complex)
    change.real, change.imag = square * (square / 24 - 0.5), angle - angle * square / 6  # e^{i·angle} − 1
    table = _table()
    start = table.high[nearest]
    drift = abs(turns.high).max() * times.error + turns.error.max() * abs(times.high)
    return Doubles(*_two_sum(start, table.low[nearest] + start * change), (_PHASE_ERROR + 2 * math.pi * drift)[None])


@cache
def _table() -> Doubles:
    """e^{2πik/_STEPS} for every k."""
    side = math.isqrt(_STEPS)
    with ctx.workprec(128):
        coarse, fine = (Doubles.of([acb(arb(2 * k) / n).exp_pi_i() for k in range(side)]) for n in (side, _STEPS))
    return (coarse[:, None] * fine).map(np.ravel)


def _product(real: np.ndarray, other: np.ndarray) -> np.ndarray:
    """A matrix product that does not make the real factor complex first."""
    return (real @ np.ascontiguousarray(other).view(float)).view(other.dtype)


def _on_grid(x: np.ndarray, largest: np.ndarray, bits: int) -> np.ndarray:
    """x rounded to so many bits of the largest."""
    shift = np.ldexp(1.5, np.frexp(largest)[1] + 52 - bits) * (1 + 1j if np.iscomplexobj(x) else 1)
    return x + shift - shift


def _two_sum(a: np.ndarray, b: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    total = a + b
    part = total - a
    return total, (a - (total - part)) + (b - part)


def _halves(x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    spread = x * (2.0**27 + 1)
    upper = spread - (spread - x)
    return upper, x - upper


def _two_product(a: np.ndarray, b: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    product, (a1, a2) = a * b, _halves(a)
    b1, b2 = (a1, a2) if b is a else _halves(b)
    return product, a1 * b1 - product + a1 * b2 + a2 * b1 + a2 * b2
