"""A candidate for the minimal polynomial, from its values modulo primes. Nothing here is trusted: Horner proves it."""

from collections.abc import Iterator
from concurrent.futures import Executor
from functools import partial
from itertools import islice
from math import ceil, log2
from random import Random

import numpy as np

from fermidyn.base.progress import steps
from fermidyn.exact.grids import Grid
from fermidyn.exact.lumps import lump
from fermidyn.exact.moments import count_levels, power, random_primes, sample
from fermidyn.exact.pencils import Pencil, expand
from fermidyn.exact.ring import Poly, Ring

_PIECE = 100_000_000  # multiplications in one piece of work: enough to be worth sending to another process
_LARGEST_GROWTH = 16  # of a pencil by expanding generators


def without_relations(pencil: Pencil, ring: Ring, rng: Random, most: int) -> tuple[Pencil, int]:
    """A pencil in free variables whose minimal polynomial also serves the given one, and its number of levels.

    A generator with a relation is either expanded, which can add the levels of its conjugates, or taken as free,
    which can split levels. The first is chosen unless it gives more levels, and always for i, so that m is real.
    """
    *others, i = ring.relations
    if pencil.monomials[:, i].any():
        pencil = lump(expand(pencil, ring, i)).pencil
    degree, largest = count_levels(pencil, rng, most), _LARGEST_GROWTH * pencil.size
    for k in others:
        if pencil.monomials[:, k].any():
            wider = lump(expand(pencil, ring, k)).pencil
            if wider.size <= largest and (count := count_levels(wider, rng, min(degree, most))) <= degree:
                pencil, degree = wider, count
    return pencil, degree


def height(pencil: Pencil, degree: int) -> int:
    """A bound on the bits of m's coefficients: where each variable has size 1, no level passes H's largest row sum."""
    return ceil(degree * log2(1 + pencil.norm()))


def candidate(
    pencil: Pencil, ring: Ring, degree: int, grid: Grid, rng: Random, executor: Executor | None
) -> Poly | None:
    """m by interpolation and Chinese remainders, with primes added until its coefficients stop growing."""
    modulus, whole = 1, np.zeros(0, dtype=object)
    for p, nodes, values in _images(pencil, degree, grid, rng, executor):
        if not values[-1].all():
            continue
        coefficients = grid.interpolate(np.ascontiguousarray(values.T), nodes, p)
        if modulus == 1:
            points, powers = np.nonzero(coefficients)
            exponents, whole = grid.exponents(points, powers, degree), np.zeros(len(points), dtype=object)
        residues = coefficients[points, powers]
        if grid.implied is not None:
            inverse = np.array([pow(int(nodes[grid.implied, 0]), -1, p)])
            residues = residues * power(inverse, exponents[:, grid.implied], p) % p
        digits = (residues - (whole % p).astype(np.int64)) * pow(modulus, -1, p) % p
        digits = np.where(digits > p // 2, digits - p, digits)
        whole, modulus = whole + digits.astype(object) * modulus, modulus * p
        if not digits.any():
            return ring.context.from_dict(dict(zip(map(tuple, exponents.tolist()), whole.tolist())))
    return None


def _images(
    pencil: Pencil, degree: int, grid: Grid, rng: Random, executor: Executor | None
) -> Iterator[tuple[int, np.ndarray, np.ndarray]]:
    """For one prime after another: the prime, the nodes of each variable, and m's coefficients on the grid."""
    supply = random_primes(pencil, rng)
    primes = [next(supply)]
    primes += islice(supply, height(pencil, degree) * 9 // 8 // (primes[0].bit_length() - 1) + 3)  # some to spare
    count, variables = grid.points.shape[1], pencil.monomials.shape[1]
    length = int(grid.points.max(initial=0)) + 1
    # Nodes below p/2 have distinct squares.
    nodes = np.array([rng.sample(range(1, primes[-1] // 2), length) for _ in range(variables)])
    values = grid.values(nodes)
    # A piece has samples enough to keep numpy busy, and no more than one prime's, since the last primes are not needed.
    width = max(32, min(count, _PIECE // (2 * degree * (len(pencil.rows) + 4 * degree))))
    samples = [np.arange(k, min(k + width, count * len(primes))) for k in range(0, count * len(primes), width)]
    moduli, points = (np.array(primes)[k // count] for k in samples), (values[:, k % count] for k in samples)
    work = partial(sample, pencil, degree, seed=rng.getrandbits(32))
    small = count * len(primes) * degree * len(pencil.rows) < _PIECE // 10
    pieces = (map if executor is None or small else executor.map)(work, moduli, points)
    done = np.zeros((degree + 1, 0), dtype=np.int64)
    for p in steps(primes, "levels"):
        parts = [done]
        while sum(part.shape[1] for part in parts) < count:
            parts.append(next(pieces))
        found, done = np.split(np.concatenate(parts, axis=1), [count], axis=1)
        yield p, nodes, found
