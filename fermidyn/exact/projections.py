"""A start split into its parts on each level, without eigenvectors."""

from collections.abc import Iterator, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass
from itertools import accumulate
from random import Random

from fermidyn.base.limits import SERIES, check_limit, limits
from fermidyn.exact.digits import fits, horner_on_digits
from fermidyn.exact.grids import Grid, grid_for
from fermidyn.exact.horner import Action, characteristic, horner, in_level
from fermidyn.exact.lumps import lump
from fermidyn.exact.minimal import candidate, without_relations
from fermidyn.exact.packed import Packed
from fermidyn.exact.pencils import Pencil, pencil_of
from fermidyn.exact.ring import Poly, Ring
from fermidyn.exact.sparse import Sparse

_TINY = 7  # lumps, up to which the determinant is the quickest way
_ATTEMPTS = 20  # each of which fails by a chance far below one half


@dataclass(frozen=True, eq=False)
class Projections:
    """(E − H)⁻¹ φ = q(E)/m(E), so that P_E φ = q(E)/m′(E) on each root of m.

    Component k of q is signs[k] · numerators[lumps[k]].
    """

    minimal: Poly  # m, monic in E
    numerators: tuple[Packed, ...]
    lumps: list[int]
    signs: list[int]  # 1, −1, or 0 where the component stays empty


def project(matrix: Sparse, start: Mapping[int, Poly], executor: Executor | None = None) -> Projections:
    """The proved minimal polynomial of the matrix on a start with whole coefficients, and q by Horner's rule.

    m is real, monic and reduced. It is of least degree where the ring is free.
    """
    pencil, lumps, signs = lump(pencil_of(matrix, start))
    if pencil.size == 1:
        return Projections(matrix.ring.one, (Packed(matrix.ring.zero),), [0] * matrix.size, [0] * matrix.size)
    minimal, numerators = _solve(pencil, matrix.ring, matrix.size, executor)
    return Projections(minimal, tuple(numerators), (lumps[1:] - abs(signs[1:])).tolist(), signs[1:].tolist())


def _solve(pencil: Pencil, ring: Ring, kets: int, executor: Executor | None) -> tuple[Poly, list[Packed]]:
    """m and q on a lumped pencil. Chance may cost another attempt, but only a proved m is returned."""
    if pencil.size - 1 <= min(_TINY, limits.levels):
        return _by_determinant(Action(pencil, ring), _Job(kets, None))
    for attempt in range(_ATTEMPTS):
        rng = Random(attempt)
        free, degree = without_relations(pencil, ring, rng, limits.levels)
        check_limit("levels", degree, f"H reaches {kets:,} kets from this start, with {degree:,} levels or more", _LESS)
        if not degree:
            continue
        job, grid = _Job(kets, degree), grid_for(free, degree, rng)
        if 1.5 * len(grid.variables) >= pencil.size:
            return _by_determinant(Action(pencil, ring), job)
        job.guard((pencil.size - 1) * sum(_row_lengths(grid, degree)))
        if (guess := candidate(free, ring, degree, grid, rng, executor)) is not None:
            minimal = ring.reduce(guess)
            coefficients = ring.coefficients(minimal)[::-1]
            if len(coefficients) != degree + 1 or coefficients[0] != 1:
                continue
            if fits(pencil, ring, degree) and grid.strides.prod() <= 4:
                numerators = horner_on_digits(pencil, coefficients, job.guard)
            else:
                action = Action(pencil, ring)
                numerators = horner(action, [action.whole(c) for c in coefficients], job.guard)
            if numerators is not None:
                return minimal, numerators
    raise ArithmeticError("no minimal polynomial passed its proof")


_LESS = "Give some parameters values, or take a smaller model. " + SERIES


@dataclass(frozen=True)
class _Job:
    """What a refusal says of a job."""

    kets: int
    levels: int | None

    def guard(self, count: int) -> None:
        if count > limits.coefficients:
            levels = f"{self.levels:,}" if self.levels else f"up to {min(self.kets, _TINY)}"
            cause = f"the formulas for {self.kets:,} kets and {levels} levels take some {count:,} coefficients"
            check_limit("coefficients", count, cause, _LESS)


def _row_lengths(grid: Grid, degree: int) -> Iterator[int]:
    """An estimate of the terms that one component of q has at each power of E."""
    below = list(accumulate(grid.counts()))
    return (below[min(k * grid.total // degree, len(below) - 1)] for k in range(degree))


def _by_determinant(action: Action, job: _Job) -> tuple[Poly, list[Packed]]:
    """m and q from det(E − H), with their common factor cancelled. This suits many parameters in a small block."""
    coefficients = characteristic(action, job.guard)
    numerators = horner(action, coefficients, job.guard)
    if numerators is None:
        raise ArithmeticError("the characteristic polynomial failed its proof")
    common = minimal = action.rational(in_level(action, coefficients))
    for q in sorted(numerators, key=lambda q: q.size):
        if (common := common.gcd(q.poly)).is_constant():
            return minimal, numerators
    return minimal / common, [Packed(q.poly / common) for q in numerators]
