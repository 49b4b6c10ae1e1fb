"""What a printed result consists of, the same in text and in LaTeX."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from typing import NamedTuple, TypeVar

import sympy as sp

from fermidyn.algebra.modes import Mode
from fermidyn.algebra.operators import Operator, terms_of
from fermidyn.output.glossary import Glossary
from fermidyn.output.layout import (
    DOTS,
    EQUALS,
    Atom,
    Fence,
    Node,
    Row,
    applied,
    equation,
    fenced,
    listed,
)
from fermidyn.output.names import density_atoms, mode_atom, prose, symbol_atom
from fermidyn.output.operators import arrange_operator
from fermidyn.output.scalars import Arranger
from fermidyn.output.sheet import Explanation, Sheet

T = TypeVar("T")

_LONG_H = 200  # terms; past this, long sums in H show their ends alone
_LONG_LIST = 24  # modes, equations, integrals or energies
ABRIDGED = "Long parts are left out. For all of it pass --full, or full=True to latex."


class Section(NamedTuple):
    title: str
    lines: list[Node]
    lead: str = ""  # "where" or "provided", which opens the first line


def model_section(sheet: Sheet, full: bool = False, number: str = "N") -> Section:
    """H as it was read, its modes and the start. `number` is the letter of the number operators."""
    most = None if full or len(terms_of(sheet.hamiltonian)) <= _LONG_H else 8
    hamiltonian = arrange_operator(sheet.hamiltonian, Arranger(None, most=most), density_atoms(sheet.modes, number))
    lines: list[Node] = [equation(Atom("H", "H"), hamiltonian)]
    for kind, is_boson in ("fermions", False), ("bosons", True):
        if modes := [mode_atom(mode) for mode in sheet.modes if mode.boson == is_boson]:
            count = [prose(f" ({len(modes)} modes)")] * (len(modes) > _LONG_LIST)
            lines.append(Row((prose(f"{kind}: "), listed(modes, None if full else _LONG_LIST), *count)))
    lines.append(Row((prose("start: "), _start(sheet))))
    if sheet.cutoff is not None:
        lines.append(prose(f"truncated: {truncation(sheet.cutoff)}"))
    return Section("Model", lines + [prose(note) for note in sheet.notes])


def truncation(cutoff: int) -> str:
    return f"each boson is cut off above {cutoff} quant{'um' if cutoff == 1 else 'a'}, so the results are approximate"


def _start(sheet: Sheet) -> Node:
    arrange, names = Arranger(None), density_atoms(sheet.modes)
    if isinstance(sheet.start, Operator):
        creators = fenced(arrange_operator(sheet.start, arrange))
        vacuum = Atom("|0⟩", r"|0\rangle")
        return vacuum if sheet.start == 1 else Row((creators, vacuum, prose(", normalized")))
    occupations = {mode: sp.sympify(sheet.start.get(mode, 0)) for mode in sheet.modes}
    values = list(occupations.values())
    if values and all(x.is_Symbol for x in values) and len(set(values)) == len(values):
        return Row((prose("any occupations "), listed(map(arrange, values), _LONG_LIST)))
    if 0 < len(values) <= 8:
        return listed(equation(names[mode], arrange(x)) for mode, x in occupations.items())
    groups = _by_value({mode: x for mode, x in occupations.items() if x != 0})
    filled = [equation(*(names[mode] for mode in modes), arrange(x)) for x, modes in groups.items()]
    return listed([*filled, *[prose("all others 0" if filled else "all modes empty")] * (0 in values or not values)])


def _by_value(formulas: Mapping[Mode, sp.Expr]) -> dict[sp.Expr, list[Mode]]:
    groups = defaultdict(list)
    for mode, formula in formulas.items():
        groups[formula].append(mode)
    return groups


def sections(result: Sheet | Explanation, full: bool = False, number: str = "N") -> list[Section]:
    """The sections that have something to say."""
    story = result if isinstance(result, Explanation) else Explanation(result, None, None, None)
    sheet, (heading, energies) = story.sheet, story.energies or ("", ())
    count = len(energies)
    if count > 2 * _LONG_LIST and not full:
        energies = (*energies[:2], energies[-1])
    formulas = [*sheet.densities.values(), *(x for _, x in sheet.means), *[sheet.edge] * (sheet.edge is not None)]
    glossary = Glossary(
        [*formulas, *energies, *(story.averages or {}).values()],
        sheet.conditions,
        time=sheet.time,
        taken=[sheet.time.name, *(s.name for s in sheet.hamiltonian.free_symbols), *(m.name for m in sheet.modes)],
        full=full,
    )
    most = None if full else _LONG_LIST
    numbers, densities = density_atoms(sheet.modes, number), density_atoms(sheet.modes)

    def operator(x: Operator) -> Node:
        return arrange_operator(x, Arranger(None, most=most), numbers)

    def equal_densities(formulas: Mapping[Mode, sp.Expr], names: Mapping[Mode, Node]) -> list[Node]:
        return [equation(*(names[m] for m in modes), glossary(x)) for x, modes in _by_value(formulas).items()]

    time = symbol_atom(sheet.time.name)
    motion = [equation(_dotted(mode), operator(x)) for mode, x in _some((story.equations or {}).items(), most)]
    integrals = [operator(x) for x in _some(story.integrals or (), most)]
    means: list[Node] = [equation(applied(Fence(operator(x), "⟨⟩"), time), glossary(mean)) for x, mean in sheet.means]
    found = [
        model_section(sheet, full, number),
        Section("Equations of motion", motion + _rest(story.equations or (), most)),
        Section("Integrals of motion", integrals + _rest(story.integrals or (), most)),
        Section(heading[:1].upper() + heading[1:], _energies([glossary(x) for x in energies], count)),
        Section("Densities", equal_densities(sheet.densities, {m: applied(n, time) for m, n in densities.items()})),
        Section("Means", means),
        Section("Time averages", equal_densities(story.averages or {}, {m: _barred(n) for m, n in densities.items()})),
        Section("Truncation", list(_edge(sheet, glossary))),
        *where_sections(glossary),
    ]
    if story.integrals == ():
        found[2].lines.append(prose("none were found"))
    return [section for section in found if section.lines]


def where_sections(glossary: Glossary) -> list[Section]:
    """The definitions and the conditions, and a word if anything was left out."""
    conditions = glossary.conditions()
    found = [
        Section("Abbreviations", glossary.definitions(), "where"),
        Section("Conditions", [listed(conditions)] if conditions else [], "provided"),
        Section("", [prose(ABRIDGED)] if glossary.abridged else []),
    ]
    return [section for section in found if section.lines]


def _some(items: Iterable[T], most: int | None) -> list[T]:
    return list(items)[:most]


def _rest(items: Collection[object], most: int | None) -> list[Node]:
    more = len(items) - most if most else 0
    return [Row((DOTS, prose(f" and {more:,} more, which --full shows")))] if more > 0 else []


def _energies(shown: list[Node], count: int) -> list[Node]:
    if len(shown) == count:
        return [listed(shown)] * bool(shown)
    return [Row((listed([*shown[:-1], DOTS, shown[-1]]), prose(f" ({count:,} in all, which --full shows)")))]


def _edge(sheet: Sheet, glossary: Glossary) -> Iterator[Node]:
    if sheet.edge is not None:
        name = applied(symbol_atom(glossary.fresh("w W P")), symbol_atom(sheet.time.name))
        yield Row((prose("weight on the highest boson level: "), name, EQUALS, glossary(sheet.edge)))


def _dotted(mode: Mode) -> Atom:
    plain, stem = mode_atom(mode), mode_atom(mode._replace(rank=())).tex
    return Atom(f"d{plain.text}/dt", rf"\dot{{{stem}}}{plain.tex.removeprefix(stem)}")


def _barred(density: Atom) -> Atom:
    return Atom(f"average of {density.text}", r"\bar{n}" + density.tex.removeprefix("n"))
