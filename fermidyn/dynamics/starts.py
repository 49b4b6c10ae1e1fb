"""Starts: independent occupations, or a superposition, which is kept as an operator that acts on the vacuum."""

import itertools
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, TypeAlias

import numpy as np
import sympy as sp

import fermidyn.notation as notation
from fermidyn.algebra import scalars
from fermidyn.algebra.kets import BOSON_MASK, Space
from fermidyn.algebra.matrices import is_matrix
from fermidyn.algebra.modes import Mode
from fermidyn.algebra.operators import Operator, collect, modes_of, terms_of
from fermidyn.algebra.words import Word
from fermidyn.base.errors import StartError, listing
from fermidyn.base.limits import check_limit
from fermidyn.dynamics.inputs import as_mode, as_operator, check_modes

Occupations: TypeAlias = dict[Mode, sp.Expr]  # of every mode, in mode order
Start: TypeAlias = Occupations | Operator


def as_start(x: Any, H: Operator, cutoff: int | None, what: str = "the start") -> Start:
    modes = modes_of(H)
    if x is None:
        return _symbols(H)
    if isinstance(x, str):
        x = notation.read_start(x, H)
    if isinstance(x, np.ndarray) and x.ndim == 1 and len(x) == 2 ** len(modes):
        x = x.reshape(-1, 1)
    if is_matrix(x) and x.shape[1] == 1:
        x = _from_vector(x, modes, what)
    if isinstance(x, Operator) or (is_matrix(x) and x.shape[0] == x.shape[1]):
        return _superposition(as_operator(x, H), modes, cutoff, what)
    if isinstance(x, Mapping):
        given = {as_mode(key, H): value for key, value in x.items()}
        if len(given) < len(x):
            raise StartError(f"{what} names a mode twice. Give each occupation once.")
        x = [given.get(mode, 0) for mode in modes]
    if not isinstance(x, Iterable) or isinstance(x, set | frozenset):
        raise StartError(
            f"{what} has to be occupations such as (1, 0), a mapping from mode to occupation, an operator that acts "
            f"on the vacuum, or a column vector; got {x!r:.60}."
        )
    if len(x := list(x)) != len(modes):
        raise StartError(
            f"{what} has {len(x)} occupation{'s' * (len(x) != 1)}, but H needs {len(modes)}, for"
            f" {listing(modes)}.\nGive one for each, in that order, or name the occupied modes."
        )
    return {mode: _occupation(value, mode, H, cutoff) for mode, value in zip(modes, x)}


def _symbols(H: Operator) -> Occupations:
    """n_1, n_2, …, with the mode's name too where its label does not tell it from the others."""
    modes, taken = modes_of(H), {scalars.plain_name(s.name) for s in H.free_symbols}
    labels = Counter(mode.label for mode in modes)
    by_label = all(mode.label and labels[mode.label] == 1 for mode in modes)
    tails = ["_".join(map(str, [mode.name] * (not by_label) + list(mode.label))) for mode in modes]
    letter = next(x for x in ("n", "p", "nu", "occupation") if not taken.intersection(f"{x}_{tail}" for tail in tails))
    return {mode: sp.Symbol(f"{letter}_{tail}", real=True) for mode, tail in zip(modes, tails)}


def _occupation(x: Any, mode: Mode, H: Operator, cutoff: int | None) -> sp.Expr:
    if isinstance(x, str):
        x = notation.read_scalar(x, H.free_symbols)
    if not scalars.is_scalar(x := bool(x) if isinstance(x, np.bool_) else x):
        raise StartError(f"the occupation of {mode} has to be a number or a symbol, not {x!r:.60}.")
    n = scalars.exact(x)
    if n.has(sp.I) or scalars.complex_symbols([n]) or (n.is_number and not n.is_real):
        raise StartError(f"the occupation of {mode} is {n}, which is not real. Write a superposition as an operator.")
    if not mode.boson:
        if n.is_negative or (n - 1).is_positive:
            raise StartError(
                f"the occupation of the fermion {mode} is {n}, but has to lie between 0 and 1.\n"
                f"If {mode.name} is a boson, say so: --bosons {mode.name}, or fermidyn.boson in Python."
            )
    elif n.is_number:
        if not (n.is_Integer and 0 <= n <= BOSON_MASK // 2):
            raise StartError(f"the occupation of the boson {mode} has to be 0, 1, 2, … (below 2^31), not {n}.")
        if cutoff is not None and n > cutoff:
            raise StartError(f"the occupation {n} of {mode} is above the cutoff {cutoff}. Raise the cutoff.")
    return n


def _from_vector(vector: Any, modes: tuple[Mode, ...], what: str) -> Operator:
    if any(mode.boson for mode in modes):
        raise StartError(f"a vector cannot be {what} of a model with bosons. Write it as an operator on the vacuum.")
    if vector.shape[0] != 2 ** len(modes):
        raise StartError(
            f"{what} is a vector of {vector.shape[0]} entries, but {len(modes)} modes take {2 ** len(modes):,}.\n"
            "For occupations, give a tuple."
        )
    space = Space(modes)
    return collect((creators(space, ket), scalars.exact(vector[ket, 0])) for ket in range(vector.shape[0]))


def _superposition(x: Operator, modes: tuple[Mode, ...], cutoff: int | None, what: str) -> Operator:
    check_modes(x, modes, what)
    alive = {word: c for word, c in terms_of(x).items() if not any(q for _, _, q in word)}
    if not alive:
        raise StartError(
            f"{what} has zero norm: {x or 'it'} gives nothing on the vacuum.\n"
            "Write it with creation operators, each fermion at most once in a product, as in a1† a2†."
        )
    highest = max((p for word in alive for mode, p, _ in word if mode.boson), default=0)
    if cutoff is not None and highest > cutoff:
        raise StartError(f"{what} has {highest} bosons in one mode, above the cutoff {cutoff}. Raise the cutoff.")
    return Operator(alive)


def creators(space: Space, ket: int) -> Word:
    """The word that makes a ket out of the vacuum."""
    return tuple((mode, n, 0) for mode in space.modes if (n := space.occupation(ket, mode)))


def scalars_of(start: Start) -> list[sp.Expr]:
    return list((terms_of(start) if isinstance(start, Operator) else start).values())


def is_pure(start: Start) -> bool:
    return isinstance(start, Operator) or all(n.is_Integer for n in start.values())


def substituted(start: Start, values: Mapping[sp.Symbol, sp.Expr]) -> Start:
    if isinstance(start, Operator):
        return collect((word, scalars.substitute(c, values)) for word, c in terms_of(start).items())
    return {mode: scalars.substitute(n, values) for mode, n in start.items()}


def basis_starts(space: Space, occupations: Occupations) -> Iterator[tuple[sp.Expr, int]]:
    """Each ket that the occupations are a mixture of, with its share."""
    open_modes = [mode for mode, n in occupations.items() if not n.is_Integer]
    if bosons := [mode for mode in open_modes if mode.boson]:
        raise StartError(
            f"the boson {bosons[0]} needs a whole number as its occupation here. A symbol will do only where H is "
            "quadratic and keeps the number of bosons, and the observable is quadratic too."
        )
    cause = f"{len(open_modes)} fractional or symbolic occupations are a mixture of 2^{len(open_modes)} starts"
    check_limit("starts", 2 ** len(open_modes), cause, "Give more of the modes the occupation 0 or 1, or use series.")
    for choice in itertools.product((0, 1), repeat=len(open_modes)):
        chosen = dict(zip(open_modes, choice))
        share = sp.Mul(*(occupations[mode] if n else 1 - occupations[mode] for mode, n in chosen.items()))
        yield share, space.ket(int(chosen.get(mode, n)) for mode, n in occupations.items())
