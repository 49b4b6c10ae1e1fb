"""The public names, gathered."""

from fermidyn.algebra.matrices import annihilators, basis_state
from fermidyn.algebra.operators import Operator, boson, fermion
from fermidyn.algebra.scalars import t
from fermidyn.base.errors import (
    CutoffError,
    FermidynError,
    FermidynWarning,
    InputError,
    LimitError,
    NotationError,
    NotHermitianError,
    StartError,
    TimeDependenceError,
    UnknownNameError,
)
from fermidyn.base.limits import limits
from fermidyn.dynamics.evolution import Evolution, evolve, load
from fermidyn.dynamics.integrals import conserved
from fermidyn.dynamics.motion import anticommutator, commutator, equation_of_motion, heisenberg
from fermidyn.dynamics.spectrum import diagonalize, propagator
from fermidyn.notation import parse
from fermidyn.output import latex, read_json

__all__ = [
    "CutoffError",
    "Evolution",
    "FermidynError",
    "FermidynWarning",
    "InputError",
    "LimitError",
    "NotHermitianError",
    "NotationError",
    "Operator",
    "StartError",
    "TimeDependenceError",
    "UnknownNameError",
    "annihilators",
    "anticommutator",
    "basis_state",
    "boson",
    "commutator",
    "conserved",
    "diagonalize",
    "equation_of_motion",
    "evolve",
    "fermion",
    "heisenberg",
    "latex",
    "limits",
    "load",
    "parse",
    "propagator",
    "read_json",
    "t",
]
