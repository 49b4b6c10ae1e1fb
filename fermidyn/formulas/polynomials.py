"""Polynomials and fractions of a ring as short sympy expressions."""

import sympy as sp

from fermidyn.exact.ring import Poly, Ring, cancel


def tidy(ring: Ring, top: Poly, bottom: Poly | None = None, level: sp.Expr | None = None) -> sp.Expr:
    """top/bottom in the shortest spelling found, with `level` for E."""
    top, bottom = cancel(top, ring.one if bottom is None else bottom)
    return ring.expression(top, level) / ring.expression(bottom, level)
