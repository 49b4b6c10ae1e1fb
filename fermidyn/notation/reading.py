"""The ways in for text: a Hamiltonian, an observable, a value."""

import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter
from typing import Any

import sympy as sp

from fermidyn.algebra import scalars
from fermidyn.algebra.operators import Operator, modes_of, origin_of, terms_of
from fermidyn.base.errors import FermidynError, InputError, LimitError, NotationError, UnknownNameError, listing, warn
from fermidyn.notation.arithmetic import put_in
from fermidyn.notation.context import Reading, Setting
from fermidyn.notation.documents import find_hamiltonian, tokens_of
from fermidyn.notation.equations import body_and_parts, only_sum, without_breaks
from fermidyn.notation.formula import read_formula
from fermidyn.notation.lattices import read_lattice
from fermidyn.notation.places import Source
from fermidyn.notation.syntax import Item, Sum, parse_items

_MEAN = re.compile(r"[\s$]*(?:[⟨<]|\\langle)((?:(?!\\[lr]angle)[^⟨<>⟩|])+)(?:[⟩>]|\\rangle)[\s$]*")


def parse(
    text: str,
    *,
    values: Mapping[Any, Any] | None = None,
    lattice: str | None = None,
    bosons: str | Iterable[str] | None = None,
) -> Operator:
    """The operator that typed text or LaTeX describes, such as "ω n1 + λ (a1† a2 + h.c.)".

    `values` gives sizes and parameters by name or symbol. `lattice` is "chain:L", "ring:L", "square:LxM", "torus:LxM"
    or bonds such as "1-2,2-3". `bosons` names the letters that are bosons, such as "b" or "a,b".
    """
    setting = make_setting(values, lattice, bosons)
    hamiltonian, used = read_hamiltonian(source_of(text), setting)
    check_values(setting, used)
    return hamiltonian


def read_operator(text: str, hamiltonian: Operator) -> Operator:
    """An observable or a start, read with H's own symbols, species, bosons, lattice and values."""
    return read_text(unaveraged(source_of(text)), setting_of(hamiltonian))[0]


def unaveraged(source: Source) -> Source:
    """An observable written as its mean, ⟨X⟩, with spaces in place of the angles."""
    mean = _MEAN.fullmatch(source.text)
    return source._replace(text=" " * mean.start(1) + mean[1]) if mean else source


def read_scalar(text: str, symbols: Iterable[sp.Symbol] = ()) -> sp.Expr:
    """A value such as "0.1", "1/3", "pi/4" or "2J". Names that `symbols` has come back as those."""
    symbols = list(symbols)
    with guarded():
        return scalar_of(only_sum(items_in(source_of(text))), _knowing(symbols, scalars.complex_symbols(symbols)))[0]


def source_of(text: object) -> Source:
    if not isinstance(text, str):
        raise InputError(f"expected text, got {type(text).__name__}.")
    return Source(text)


@contextmanager
def guarded() -> Iterator[None]:
    """Python's own bound on nesting may come before ours."""
    try:
        yield
    except RecursionError:
        raise LimitError("the formula is nested past Python's limit.\nWrite it with fewer brackets.") from None


def items_in(source: Source) -> tuple[Item, ...]:
    return parse_items(without_breaks(tokens_of(source)))


def scalar_of(terms: Sum, setting: Setting) -> tuple[sp.Expr, set[str]]:
    """A value, and the names in it."""
    operator, reading = read_formula(terms, replace(setting, scalars_only=True))
    return terms_of(operator).get((), sp.S.Zero), _names(reading)


def read_text(source: Source, setting: Setting, choice: int | None = None) -> tuple[Operator, set[str]]:
    """An operator, and the names of the parameters and sizes in its text."""
    with guarded():
        root, others, may_be_unused = find_hamiltonian(source, choice)
        body, parts = body_and_parts(root, others)
        operator, reading = read_formula(body, setting, parts.values())
    for equation in others:
        if equation is not root and equation not in parts and not may_be_unused:
            warn(f"{equation.place} is not used.")
    return operator, _names(reading)


def read_hamiltonian(source: Source, setting: Setting, choice: int | None = None) -> tuple[Operator, set[str]]:
    hamiltonian, used = read_text(source, setting, choice)
    species = {mode.name for mode in modes_of(hamiltonian)}
    for name in sorted(setting.bosons - species):
        known = f"Its operators are {listing(sorted(species))}." if species else "It has no operators."
        raise UnknownNameError(f"{name} is named as a boson, but H has no such operator.\n{known}")
    return hamiltonian, used


def _names(reading: Reading) -> set[str]:
    return reading.parameters.keys() | reading.sizes


def check_values(setting: Setting, used: set[str]) -> None:
    """Refuse a value for a name that stands nowhere, neither in a text nor in another value."""
    for name in setting.values.keys() - used - setting.within_values:
        scalars.find_symbol(name, map(sp.Symbol, used))


def make_setting(values: Mapping[Any, Any] | None, lattice: str | None, bosons: str | Iterable[str] | None) -> Setting:
    if not isinstance(values, Mapping | None):
        raise InputError(f"values are a mapping such as {{'lambda': 0.1}}, not {type(values).__name__}.")
    given: dict[str, sp.Expr] = {}
    own: set[sp.Symbol] = set()
    for key, written in (values or {}).items():
        name = canonical(str(key))
        value = _value(name, written)
        if given.setdefault(name, value) != value:
            raise InputError(f"{name} is given two values, {given[name]} and {value}. Keep one.")
        own |= {s for s in value.free_symbols if not isinstance(written, str) or not s.is_real}
    known = _knowing(own, scalars.complex_symbols(given.values()))
    within = frozenset(canonical(s.name) for value in given.values() for s in value.free_symbols)
    grid = None if lattice is None else read_lattice(lattice)
    return Setting(_chained(given), known.symbols, known.complex_names, grid, _bosons(bosons), within_values=within)


def _value(name: str, written: object) -> sp.Expr:
    if not isinstance(written, str):
        return scalars.exact(written)
    with guarded():
        return scalar_of(only_sum(items_in(Source(written, f"the value of {name}"))), Setting())[0]


def setting_of(hamiltonian: Operator) -> Setting:
    origin, modes = origin_of(hamiltonian), modes_of(hamiltonian)
    values = {canonical(name): value for name, value in origin.values}
    coefficients = [*terms_of(hamiltonian).values(), *values.values()]
    symbols = hamiltonian.free_symbols.union(*(value.free_symbols for value in values.values()))
    known = _knowing(symbols, scalars.complex_symbols(coefficients))
    lattice = read_lattice(origin.lattice) if origin.lattice else None
    bosons = frozenset(mode.name for mode in modes if mode.boson)
    return Setting(_chained(values), known.symbols, known.complex_names, lattice, bosons, frozenset(modes))


def _knowing(symbols: Iterable[sp.Symbol], complex_ones: Iterable[sp.Symbol]) -> Setting:
    named = scalars.by_name(symbols)
    by_spelling = {canonical(name): symbol for name, symbol in named.items()}
    return Setting(
        symbols=by_spelling | {name: symbol for name, symbol in named.items() if name in by_spelling},
        complex_names=frozenset(canonical(symbol.name) for symbol in complex_ones),
    )


def canonical(name: str) -> str:
    """The name that a parameter gets in text: ω1 is omega_1, and V_{1,2} is V_12."""
    plain = scalars.plain_name(name)
    if re.fullmatch(r"[A-Za-z]+(_[A-Za-z0-9]+)*", plain) and "\\" not in name[1:]:
        return plain
    try:
        operator, reading = read_formula(only_sum(items_in(Source(name))), Setting(scalars_only=True))
    except FermidynError:
        return plain
    symbol = terms_of(operator).get((), sp.S.Zero)
    return symbol.name if symbol.is_Symbol else plain


def _chained(values: dict[str, sp.Expr]) -> dict[str, sp.Expr]:
    """With U = 2J and J = 1, U is 2. Values that go in a circle, such as J = 2J, are put in just once."""
    needs = {name: {s: canonical(s.name) for s in value.free_symbols} for name, value in values.items()}
    try:
        order = [x for x in TopologicalSorter({k: v.values() for k, v in needs.items()}).static_order() if x in values]
    except CycleError:
        order = []
    done = dict(values)
    for name in order:
        done[name] = put_in(done[name], {s: done[other] for s, other in needs[name].items() if other in done})
    plain = {s: sp.Symbol(other, **s.assumptions0) for need in needs.values() for s, other in need.items()}
    return {name: put_in(value, plain) for name, value in done.items()}


def _bosons(bosons: str | Iterable[str] | None) -> frozenset[str]:
    names = re.findall(r"[^\s,;]+", bosons) if isinstance(bosons, str) else bosons or ()
    names = list(names) if isinstance(names, Iterable) else [names]
    for name in names:
        if not (isinstance(name, str) and re.fullmatch("[A-Za-z]+", scalars.plain_name(name))) or name in ("n", "N"):
            raise NotationError(
                f'{name!r:.40} is not the name of a species.\nName bosons by their letter alone, as in "b" or "a,b".'
            )
    return frozenset(map(scalars.plain_name, names))
