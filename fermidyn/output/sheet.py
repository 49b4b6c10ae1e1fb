"""The form in which results reach every output format."""

from collections.abc import Mapping
from dataclasses import dataclass

import sympy as sp

from fermidyn.algebra.modes import Mode
from fermidyn.algebra.operators import Operator


@dataclass(frozen=True)
class Sheet:
    """A model and the formulas that were derived for it."""

    hamiltonian: Operator
    modes: tuple[Mode, ...]
    start: Mapping[Mode, sp.Expr] | Operator  # occupations, or an unnormalized operator on the vacuum
    time: sp.Symbol
    densities: Mapping[Mode, sp.Expr]
    means: tuple[tuple[Operator, sp.Expr], ...] = ()
    conditions: tuple[sp.Expr, ...] = ()  # none of these may vanish
    cutoff: int | None = None  # set only when the result is truncated
    edge: sp.Expr | None = None  # then the weight on the highest boson level, as a formula in time
    notes: tuple[str, ...] = ()
