"""The 2^N matrices of Bagarello's paper, and the way from such a matrix back to an operator."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import sympy as sp

from fermidyn.algebra import scalars
from fermidyn.algebra.kets import Space, numbered_modes
from fermidyn.algebra.modes import Mode
from fermidyn.algebra.operators import Operator, Origin, annihilator
from fermidyn.algebra.words import Word
from fermidyn.base.errors import InputError, StartError, listing, warn


def annihilators(size: int) -> tuple[sp.Matrix, ...]:
    """The matrices a_j = 1 ⊗ … ⊗ 1 ⊗ σ₊ ⊗ σ_z ⊗ … ⊗ σ_z, with j − 1 factors σ_z, for j = 1…size."""
    return tuple(annihilator(mode).matrix(size) for mode in numbered_modes(size))


def basis_state(occupations: Iterable[int]) -> sp.Matrix:
    """The column vector with the given occupations, mode 1 first."""
    given = list(occupations) if isinstance(occupations, Iterable) else [occupations]
    if not isinstance(occupations, Iterable) or any(n not in (0, 1) for n in given):
        raise StartError(f"a basis state is a tuple of occupations 0 or 1, such as (1, 0); got {occupations!r}.")
    column = sp.zeros(2 ** len(numbered_modes(len(given))), 1)
    column[sum(int(n) << j for j, n in enumerate(given))] = 1
    return column


def is_matrix(x: object) -> bool:
    return isinstance(x, sp.MatrixBase | sp.MatrixExpr) or (isinstance(x, np.ndarray) and x.ndim == 2)


def entries_of(matrix: Any) -> dict[tuple[int, int], sp.Expr]:
    """The exact, nonzero entries of a square matrix."""
    if matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"expected a square matrix, got one of {matrix.shape[0]} × {matrix.shape[1]}.")
    if isinstance(matrix, np.ndarray):
        given = {(int(i), int(j)): matrix[i, j] for i, j in zip(*np.nonzero(matrix))}
    else:
        given = (matrix.as_explicit() if isinstance(matrix, sp.MatrixExpr) else matrix).todok()
    values = {x: scalars.exact(x) for x in set(given.values())}
    zeros = {x for x, value in values.items() if scalars.vanishes(value)}
    if undeclared := sorted((s for s in scalars.complex_symbols(values.values()) if not s.is_complex), key=str):
        warn(
            f"the matrix holds the conjugate of {listing(undeclared)}, which is therefore taken as complex. "
            f'For a real parameter write Symbol("{undeclared[0]}", real=True).'
        )
    return {place: values[x] for place, x in given.items() if x not in zeros}


def operator_of(matrix: Any, modes: Sequence[Mode] | None = None) -> Operator:
    """The one normal-ordered operator with this matrix, on the given fermions or on a₁…a_N."""
    rows = matrix.shape[0]
    if rows == matrix.shape[1] and (rows < 1 or rows & (rows - 1)):
        raise InputError(
            f"a matrix of size {rows} has no modes, since N fermions take a power of two, 2^N.\n"
            "diagonalize and propagator take a matrix of any size."
        )
    space = Space(modes or numbered_modes(rows.bit_length() - 1))

    def word(row: int, column: int) -> Word:
        bits = ((mode, row >> j & 1, column >> j & 1) for j, mode in enumerate(space.modes))
        return tuple(factor for factor in bits if factor[1] or factor[2])

    # Up to a sign, |row⟩⟨column| is its word times 1 − n for each mode that both leave empty. Multiply those out.
    entries = {
        (row, column): c * space.act(space.move(word(row, column)), column)
        for (row, column), c in entries_of(matrix).items()
    }
    for j in range(len(space.modes)):
        for (row, column), c in list(entries.items()):
            if not (row | column) >> j & 1:
                place = row | 1 << j, column | 1 << j
                entries[place] = entries.get(place, 0) - c
                if scalars.vanishes(entries[place]):
                    del entries[place]
    return Operator({word(*place): entries[place] for place in sorted(entries)}, Origin(frozenset(space.modes)))
