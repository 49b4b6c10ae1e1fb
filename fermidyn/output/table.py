"""Values as CSV: one header line, and then one line for each time."""

import csv
import io
from collections.abc import Iterable, Sequence
from typing import Any

import mpmath

from fermidyn.algebra.modes import Mode
from fermidyn.algebra.operators import Operator
from fermidyn.output.layout import Fence
from fermidyn.output.names import density_atoms, symbol_atom
from fermidyn.output.operators import arrange_operator
from fermidyn.output.scalars import Arranger
from fermidyn.output.sheet import Sheet
from fermidyn.output.text import to_text


def column_names(sheet: Sheet, modes: Iterable[Mode], means: Iterable[Operator]) -> list[str]:
    """Time, densities and means. None begins with a sign that a spreadsheet would take for a formula."""
    densities = density_atoms(sheet.modes)
    names = [densities[mode].text for mode in modes]
    names += [to_text(Fence(arrange_operator(x, Arranger(None), densities), "⟨⟩")) for x in means]
    mark = "" if sheet.cutoff is None else f" (truncated at {sheet.cutoff})"
    return [symbol_atom(sheet.time.name).text, *(name + mark for name in names)]


def csv_text(names: Sequence[str], columns: Iterable[Any], digits: int) -> str:
    """A column that holds complex numbers becomes two, Re and Im."""
    header: list[str] = []
    cells = []
    for name, column in zip(names, columns, strict=True):
        parts = {name: [x.real for x in column]}
        if any(x.imag for x in column):
            parts = {f"Re {name}": parts[name], f"Im {name}": [x.imag for x in column]}
        header += parts
        cells += [[_number(x, digits) for x in part] for part in parts.values()]
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([header, *zip(*cells)])
    return text.getvalue().removesuffix("\n")


def _number(x: Any, digits: int) -> str:
    if isinstance(x, float):
        return f"{x + 0.0:.{digits}g}"  # the sum turns −0 into 0
    return str(mpmath.nstr(x, digits)).removesuffix(".0")
