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
