"""The roots of one factor in closed form."""

from collections.abc import Mapping
from typing import NamedTuple

import sympy as sp

from fermidyn.exact.ring import Poly
from fermidyn.formulas.waves import Spectrum

k = sp.Dummy("k", integer=True)


class Family(NamedTuple):
    """Levels in closed form: `formula` at each of the `indices` for k, or `formula` ± where there are none.

    - kind "roots": square roots suffice, and only `levels` is of use.
    - kind "cubic": formula = a + b cos(acos(c)/3 − 2πk/3), for k = 0, 1, 2.
    - kind "cosine": formula = a + b cos(πk/n).
    """

    kind: str
    levels: tuple[sp.Expr, ...]
    formula: sp.Expr | None = None
    indices: tuple[int, ...] = ()

    def subs(self, values: Mapping[sp.Symbol, sp.Expr]) -> "Family":
        formula = None if self.formula is None else self.formula.xreplace(values)
        return Family(self.kind, tuple(level.xreplace(values) for level in self.levels), formula, self.indices)


def family(spectrum: Spectrum, factor: Poly) -> Family | None:
    return None
