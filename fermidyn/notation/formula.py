"""One formula from its tree to its operator, with the checks that need all of it."""

import re
from collections.abc import Iterable

import sympy as sp

from fermidyn.algebra.modes import Mode
from fermidyn.algebra.operators import Operator, Origin, collect, terms_of
from fermidyn.base.errors import warn
from fermidyn.notation.arithmetic import put_in
from fermidyn.notation.assembly import assemble
from fermidyn.notation.context import TOP, Reading, Setting
from fermidyn.notation.equations import Definition
from fermidyn.notation.names import NO_SPINS
from fermidyn.notation.nodes import Value
from fermidyn.notation.survey import survey
from fermidyn.notation.syntax import Sum
from fermidyn.notation.unrolling import unroll


def read_formula(body: Sum, setting: Setting, parts: Iterable[Definition] = ()) -> tuple[Operator, Reading]:
    """The operator with the values put in, and what was found on the way."""
    root, reading = _unrolled(body, setting, list(parts))
    _check_letters(reading)
    operator = assemble(root, reading)
    _check_modes(reading)
    if not setting.scalars_only:
        _check_constant(operator, reading)
    for message in reading.warnings:
        warn(message)
    # Values go in last: with J = K the terms of J a†b + K b†a + h.c. must not pass for each other's adjoints.
    own = {name: setting.symbols.get(name, reading.symbol(name)) for name in reading.parameters}
    values = {
        name: put_in(x, {s: setting.symbols.get(s.name, reading.symbol(s.name)) for s in x.free_symbols})
        for name, x in setting.values.items()
    }
    notes = ("ħ is set to 1.",) if "hbar" in own and "hbar" not in values and "hbar" not in setting.symbols else ()
    meanings = own | ({"hbar": sp.S.One} if notes else {}) | values
    replacements = {reading.symbol(name): meanings[name] for name in own if meanings[name] != reading.symbol(name)}
    terms = terms_of(operator)
    new = {c: put_in(c, replacements) if replacements else c for c in set(terms.values())}
    lattice = setting.lattice.text if setting.lattice else None
    origin = Origin(frozenset(reading.modes), lattice, tuple(values.items()), notes)
    return collect(((word, new[c]) for word, c in terms.items()), Operator({}, origin)), reading


def _unrolled(body: Sum, setting: Setting, parts: list[Definition]) -> tuple[Value, Reading]:
    """A star anywhere makes a parameter complex everywhere, so a text with a new star is read a second time."""
    overview = survey(body, parts, setting)
    complex_names = _with_complex_values(setting.complex_names, setting)
    while True:
        reading = Reading(setting, overview, complex_names)
        root = unroll(body, TOP, reading)
        starred = reading.starred - complex_names - setting.symbols.keys()
        if not starred:
            return root, reading
        complex_names = _with_complex_values(complex_names | starred, setting)


def _with_complex_values(names: frozenset[str], setting: Setting) -> frozenset[str]:
    return names | {
        name
        for name, x in setting.values.items()
        if x.has(sp.I) or (x.is_number and not x.is_real) or any(s.name in names for s in x.free_symbols)
    }


def _check_letters(reading: Reading) -> None:
    for name, place in reading.free_letters.items():
        if name in reading.indices:
            raise place.error(
                f"{place} is the index of a sum, but stands outside it",
                "A sum reaches to the next + or − outside brackets. Put its terms in brackets, or use another letter.",
            )
    for name in sorted(reading.shifted & reading.off_lattice.keys()):
        raise reading.off_lattice[name].error(
            f"the sum over {name} leaves the lattice, whose sites are numbered 1, 2, …",
            "Start the sum at 1, and end it at the number of sites.",
        )
    for mode, place in reading.modes.items():
        if mode in reading.setting.modes:
            continue
        letters = {part for part in mode.label if part in ("i", "j", "ij", "sigma")} & reading.free_letters.keys()
        if "sigma" in letters or (letters and reading.setting.lattice):
            raise place.error(f"no sum runs over an index of {place}", "Write the sum, as in \\sum_{j,\\sigma}.")
        if letters:
            reading.warn(f"no sum runs over the index of {place}, so that is one mode.")


def _check_modes(reading: Reading) -> None:
    """Refuse c_{12} next to c_{1,2}, or c₊ next to c↑, which were probably meant to be one mode."""
    seen: dict[tuple[str, str], Mode] = {}
    for mode in (*reading.setting.modes, *reading.modes):
        letters = "".join(map(str, mode.label))
        other = seen.setdefault((mode.name, letters.replace("plus", "up").replace("minus", "down")), mode)
        is_alike = len(other.label) != len(mode.label) or letters != "".join(map(str, other.label))
        if is_alike and mode not in reading.setting.modes:
            raise reading.modes[mode].error(
                f"{mode} and {other} would be two modes", "Spell an index the same way throughout, commas included."
            )


def _check_constant(operator: Operator, reading: Reading) -> None:
    """A constant changes no dynamics, so one that looks like an operator was probably meant as one."""
    terms = terms_of(operator)
    if () not in terms:
        return
    elsewhere = set().union(*(c.free_symbols for word, c in terms.items() if word))
    names = {s.name for s in terms[()].free_symbols - elsewhere}
    for name in sorted(names - reading.setting.values.keys() - reading.setting.symbols.keys()):
        place = reading.parameters[name]
        if re.fullmatch(r"(S|sigma|X|Y|Z)_\d+", name):
            raise place.error(f"{place} looks like a spin operator, and those are not read", NO_SPINS)
        if re.fullmatch(r"[TVWh](_\w+)?", name) and reading.symbol(name) in sp.Add.make_args(terms[()]):
            reading.warn(f"{place} is read as a constant. If it is a part of H, add its definition.")
        if name in ("N", "H"):
            raise place.error(
                f"{place} stands in a term with no operator, so it could be an operator or a parameter",
                "Write an operator out, as in n1 + n2. Give a parameter a value or another name.",
            )
