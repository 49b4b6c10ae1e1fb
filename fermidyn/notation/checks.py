"""Doubts that only the whole of a formula can raise."""

import re

import sympy as sp

from fermidyn.algebra.modes import Mode
from fermidyn.algebra.operators import Operator, terms_of
from fermidyn.notation.context import Reading
from fermidyn.notation.vocabulary import NO_SPINS


def check_letters(reading: Reading) -> None:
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


def check_modes(reading: Reading) -> None:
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


def check_constant(operator: Operator, reading: Reading) -> None:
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
