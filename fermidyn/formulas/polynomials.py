"""Polynomials and fractions of a ring as short sympy expressions.

Each is factored, and each factor is spelled in the shortest of a few ways: expanded, or split into two parts that
factor better, which is how 4λ² + (ω₁ + ω₂ − ω₃)² is found.
"""

from collections.abc import Iterator
from functools import lru_cache, reduce

import sympy as sp

from fermidyn.algebra.scalars import complex_symbols
from fermidyn.base.errors import FermidynError
from fermidyn.exact.generators import embed
from fermidyn.exact.ring import Poly, Ring, cancel, rational
from fermidyn.formulas.phases import by_phases

_MOST_TERMS = 150  # a longer polynomial is not read term by term, so polishing it is wasted


@lru_cache(maxsize=10_000)
def size(x: sp.Expr, named: frozenset[sp.Expr] = frozenset()) -> int:
    """About the ink that x takes. The `named` radicands are printed as one letter."""
    if x.is_Rational:
        return 1 + (x.q != 1 and abs(x.p) != 1)
    if x.is_Atom or x in named:
        return 1
    parts = [part for part in x.args if not (x.is_Mul and part is sp.S.NegativeOne)]
    if x.is_Pow:
        return size(x.base, named) + (x.exp != -1)
    return sum(size(part, named) for part in parts) + (len(parts) - 1 if x.is_Add else not x.is_Mul)


def tidy(ring: Ring, top: Poly, bottom: Poly | None = None, level: sp.Expr | None = None) -> sp.Expr:
    """top/bottom in the shortest spelling found, with `level` for E."""
    top, bottom = cancel(top, ring.one if bottom is None else bottom)
    upper = _product(ring, top, level)
    return upper if bottom.is_one() else sp.Mul(*(upper, 1 / _product(ring, bottom, level)))


def polish(x: sp.Expr) -> sp.Expr:
    """x, or its reduced and factored form if that is shorter: cos²x + sin²x is 1."""
    if not x.has(sp.Add) or not all(type(f).__module__.startswith("sympy.") for f in x.atoms(sp.Function)):
        return x
    try:
        ring, ratios = embed([x], complex_symbols([x]))
    except FermidynError:
        return x
    return min(x, tidy(ring, *ratios[x]), key=size)


def _product(ring: Ring, poly: Poly, level: sp.Expr | None) -> sp.Expr:
    if len(poly) <= 1:
        return ring.expression(poly, level)
    plain = _factored(ring, poly, level)
    polar = len(poly) <= _MOST_TERMS and by_phases(ring, poly, lambda ring, part: _factored(ring, part, level))
    return min(plain, polar, key=size) if polar else plain


def _factored(ring: Ring, poly: Poly, level: sp.Expr | None) -> sp.Expr:
    if len(poly) <= 1:
        return ring.expression(poly, level)
    factors = []
    for k, radicand in ring.radicands.items():  # 1 − cos²φ is sin²φ, and Ω² has to be spelled as it is under its root
        while len(radicand) > 1 and not (division := divmod(poly, radicand))[1]:
            poly = division[0]
            factors.append(ring.generators[k - 1] ** 2)
    if len(poly) > _MOST_TERMS:
        return sp.Mul(*factors, _by_powers(ring, poly, level))
    content, irreducibles = poly.factor()
    for factor, power in irreducibles:
        if factor.coeffs()[-1] < 0 and not any(factor.monoms()[-1]) and not factor.degrees()[0]:  # 1 − x, not x − 1
            factor, content = -factor, content * (-1) ** power
        factors.append(_sum(ring, factor, level) ** power)
    return sp.Mul(rational(content), *factors)


def _by_powers(ring: Ring, poly: Poly, level: sp.Expr | None) -> sp.Expr:
    if not poly.degrees()[0]:
        return ring.expression(poly)
    return sp.Add(*(_factored(ring, c, None) * level**n for n, c in enumerate(ring.coefficients(poly))))


def _sum(ring: Ring, poly: Poly, level: sp.Expr | None) -> sp.Expr:
    if len(poly) > 2 and poly.total_degree() > 1:
        cost, part = min(
            ((_cost(ring, x) + _cost(ring, poly - x), x) for x in _parts(ring, poly)), key=_first, default=(0, 0)
        )
        if part and cost < 0.8 * _letters(poly):
            return _factored(ring, part, level) + _factored(ring, poly - part, level)
    return _by_powers(ring, poly, level) if poly.degrees()[0] else ring.expression(poly)


def _first(pair: tuple[int, Poly]) -> int:
    return pair[0]


def _parts(ring: Ring, poly: Poly) -> Iterator[Poly]:
    """Parts of a polynomial that may factor well, and leave a rest that does."""
    used = [k for k, degree in enumerate(poly.degrees()) if degree > 0]
    for k in used:
        if 0 < len(rest := poly.subs({k: 0})) < len(poly):
            yield rest
        if poly.degrees()[k] == 2 == poly.total_degree():  # complete the square
            _, b, a = ring.coefficients(poly, k)
            if b and len(square := (2 * a * ring.context.gen(k) + b) ** 2 / (4 * a)) > len(poly - square):
                yield square
    # The terms that are linked to the first one by shared variables
    supports = [{k for k in used if powers[k]} for powers in poly.monoms()]
    linked = supports[0]
    for _ in used:
        linked = reduce(set.union, (support for support in supports if support & linked), linked)
    if len(linked) < len(used):
        yield poly.subs(dict.fromkeys(linked, 0))


def _letters(poly: Poly) -> int:
    return sum(1 + (abs(c) != 1) + sum(min(int(n), 2) for n in powers) for powers, c in poly.terms())


def _cost(ring: Ring, poly: Poly) -> int:
    """The letters of a polynomial once it is factored."""
    cost = 1
    for radicand in ring.radicands.values():
        if len(radicand) > 1 and poly and not (division := divmod(poly, radicand))[1]:
            poly, cost = division[0], cost + 2
    content, factors = poly.factor()
    return cost + (abs(content) != 1) + sum(_letters(f) - (len(f) == 1) + (power > 1) for f, power in factors)
