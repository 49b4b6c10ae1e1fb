"""Gather what `explain` and `report` show. A part that is past a limit is left out, with a note."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, TypeVar

from fermidyn.algebra.operators import Operator, number
from fermidyn.base.errors import LimitError
from fermidyn.dynamics.evolution import Evolution
from fermidyn.dynamics.integrals import conserved
from fermidyn.dynamics.motion import equations_of_motion
from fermidyn.output.sheet import Explanation

T = TypeVar("T")


def explanation_of(run: Evolution, means: Sequence[Operator] = (), modes: Sequence[Any] | None = ()) -> Explanation:
    """Equations, integrals and energies; also the densities of `modes`, or of all for None, with their averages."""
    notes: list[str] = []

    def attempt(part: str, derive: Callable[[], T]) -> T | None:
        try:
            return derive()
        except LimitError as refusal:
            notes.append(f"The {part} are left out: {' '.join(str(refusal).split())}")
            return None

    H = run.hamiltonian
    sheet = attempt("densities", lambda: run._sheet(means, modes)) or run._sheet(modes=())
    equations = attempt("equations of motion", lambda: equations_of_motion(H))
    integrals = attempt("integrals of motion", lambda: tuple(conserved(H)))
    energies = attempt("energies", run._energies)
    averages = attempt("time averages", lambda: {mode: run.average(number(mode)) for mode in sheet.densities})
    return Explanation(replace(sheet, notes=(*sheet.notes, *notes)), equations, integrals, energies, averages)
