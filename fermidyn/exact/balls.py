"""sympy expressions as balls: a midpoint with a radius that is certain to hold the true value."""

import math
from collections.abc import Callable
from functools import reduce
from operator import add, mul

import sympy as sp
from flint import acb, arb, ctx, fmpq

from fermidyn.base.errors import InputError

_FUNCTIONS: dict[type, Callable[[acb], acb]] = {
    **{getattr(sp, name): getattr(acb, name) for name in ("sin", "cos", "tan", "exp", "log", "sinh", "cosh", "tanh")},
    sp.conjugate: acb.conjugate,
    sp.re: lambda z: acb(z.real),
    sp.im: lambda z: acb(z.imag),
    sp.Abs: lambda z: acb(abs(z)),
}


def ball(x: sp.Expr, known: dict[sp.Expr, acb]) -> acb:
    """x at FLINT's working precision. `known` gives the symbols their values, and takes up every part computed."""
    if x not in known:
        known[x] = _compute(x, known)
    return known[x]


def _compute(x: sp.Expr, known: dict[sp.Expr, acb]) -> acb:
    if x.is_Rational:
        return acb(fmpq(x.p, x.q))
    if x is sp.I:
        return acb(0, 1)
    if x is sp.pi:
        return acb.pi()
    if x.is_Add or x.is_Mul:
        return reduce(add if x.is_Add else mul, (ball(part, known) for part in x.args))
    if x.is_Pow:
        return ball(x.base, known) ** (int(x.exp) if x.exp.is_Integer else ball(x.exp, known))
    if x.func in _FUNCTIONS:
        return _FUNCTIONS[x.func](ball(x.args[0], known))
    # Any other function is left to sympy, at the symbols' midpoints and with digits to spare.
    digits = math.ceil(ctx.prec / 3) + 10
    number = x.xreplace({s: _midpoint(known[s]) for s in x.free_symbols if s in known}).evalf(digits)
    if not all(part.is_Number and part.is_finite for part in number.as_real_imag()):
        raise InputError(f"{x} has no numerical value. Give each of its symbols one.")
    real, imaginary = (arb(fmpq(r.p, r.q)) for r in map(sp.Rational, number.as_real_imag()))
    error = arb(0, 1) * arb(2) ** (8 - ctx.prec)
    return acb(real * (1 + error), imaginary * (1 + error))


def _midpoint(z: acb) -> sp.Expr:
    real, imaginary = (sp.Integer(int(m)) * sp.S(2) ** int(e) for m, e in (x.mid().man_exp() for x in (z.real, z.imag)))
    return real + sp.I * imaginary
