"""Sparse square matrices whose entries are whole multiples of a few polynomials."""

from dataclasses import dataclass

import numpy as np

from fermidyn.exact.ring import Poly, Ring


@dataclass(frozen=True, eq=False)
class Sparse:
    """Each k adds factors[k] · coefficients[which[k]] to the entry (rows[k], columns[k])."""

    ring: Ring
    size: int
    coefficients: tuple[Poly, ...]  # reduced, with whole coefficients
    rows: np.ndarray
    columns: np.ndarray
    which: np.ndarray
    factors: np.ndarray

    @classmethod
    def of(
        cls, ring: Ring, size: int, coefficients: tuple[Poly, ...], entries: list[tuple[int, int, int, int]]
    ) -> "Sparse":
        """From a (row, column, which, factor) for each k."""
        return cls(ring, size, coefficients, *np.array(entries, dtype=np.int64).reshape(-1, 4).T)
