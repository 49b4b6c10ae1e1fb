"""Sparse square matrices whose entries are whole multiples of a few polynomials."""

from collections.abc import Mapping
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
    def from_entries(cls, ring: Ring, size: int, entries: Mapping[tuple[int, int], Poly]) -> "Sparse":
        rows, columns = np.array(list(entries), dtype=int).reshape(-1, 2).T
        count = len(entries)
        return cls(ring, size, tuple(entries.values()), rows, columns, np.arange(count), np.ones(count, dtype=int))
