"""Formulas, operators, matrices and whole results, as text and as LaTeX."""

from typing import Any

import sympy as sp

from fermidyn.algebra.operators import Operator
from fermidyn.output.operators import arrange_operator
from fermidyn.output.scalars import Arranger, time_in
from fermidyn.output.sheet import Sheet
from fermidyn.output.tex import to_tex
from fermidyn.output.text import to_text


def formula_text(formula: sp.Expr) -> str:
    formula = sp.sympify(formula, strict=True)
    return to_text(Arranger(time_in(formula.free_symbols))(formula))


def operator_text(operator: Operator) -> str:
    return to_text(arrange_operator(operator, Arranger(time_in(operator.free_symbols))), typed=True)


def sheet_text(sheet: Sheet) -> str:
    return "\n".join(f"{mode}: {formula_text(x)}" for mode, x in sheet.densities.items())


def latex(x: Any, *, full: bool = False) -> str:
    arrange = Arranger(time_in(x.free_symbols))
    return to_tex(arrange_operator(x, arrange) if isinstance(x, Operator) else arrange(x))
