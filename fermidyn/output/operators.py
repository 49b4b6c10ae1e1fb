"""Arrange an operator as a person would write it: ω (N1 + N2) + λ (a1† a2 + h.c.), iλ (2 N1 − 1) N2."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache
from math import gcd, lcm
from typing import Any, NamedTuple

import sympy as sp

from fermidyn.algebra import scalars, words
from fermidyn.algebra.modes import SPINS, Mode
from fermidyn.algebra.operators import Operator, terms_of
from fermidyn.algebra.words import Factor, Word
from fermidyn.notation.vocabulary import LADDER_LETTERS
from fermidyn.output.layout import (
    ONE,
    Atom,
    Fence,
    Node,
    Term,
    Typed,
    added,
    fenced,
    multiplied,
    raised,
    shortened,
    whole,
)
from fermidyn.output.names import density_atoms, mode_atom, number_atom
from fermidyn.output.scalars import Arranger

_HC = Atom("h.c.", r"\mathrm{h.c.}")


class _Member(NamedTuple):
    """number · phase · factors: a term without the coefficient that its group shares."""

    number: sp.Rational
    phase: sp.Expr  # what is not real in a term that is followed by h.c.
    factors: Word  # in the order of writing


def arrange_operator(operator: Operator, arrange: Arranger, numbers: Mapping[Mode, Atom] | None = None) -> Typed:
    """Group the terms by coefficient. `numbers` names the number operators, where the model is known."""
    terms = terms_of(operator)
    numbers = _number_atoms(terms) if numbers is None else numbers
    groups: dict[tuple[sp.Expr, bool], list[_Member]] = defaultdict(list)
    for shared, paired, member in _members(terms):
        groups[shared, paired].append(member)
    result: list[Term] = []
    for (shared, paired), members in groups.items():
        result += _group(shared, paired, members, arrange, numbers, alone=len(groups) == 1)
    if len(result) == len(groups) == 2 and result[0][0] and not result[1][0]:
        result.reverse()
    return Typed(added(shortened(result, arrange.most)))


def _members(terms: Mapping[Word, sp.Expr]) -> Iterator[tuple[sp.Expr, bool, _Member]]:
    """Each term as (what its group shares, whether h.c. follows, the rest). Adjoints under h.c. are left out."""
    complex_ones = scalars.complex_symbols(terms.values())
    conjugate = cache(lambda c: scalars.conjugate(c, complex_ones))
    split = cache(lambda c, paired: _split(c, conjugate if paired else None))
    done = set()
    for word in sorted(terms, key=_word_order):
        if word in done:
            continue
        c = terms[word]
        sign, adjoint = words.adjoint(word)
        has_adjoint = adjoint != word and adjoint in terms
        # h.c. must not hide the star that shows a parameter to be complex, or the dagger that shows an operator.
        hides = c.free_symbols & complex_ones or any(not p and _needs_dagger(mode) for mode, p, _ in word)
        paired = has_adjoint and adjoint not in done and not hides
        done.add(word)
        if paired := paired and scalars.vanishes(terms[adjoint] - sign * conjugate(c)):
            done.add(adjoint)
        sign, factors = _as_written(word)
        number, shared, phase = split(c, paired)
        ladders = [p - q for mode, p, q in factors if not mode.boson]
        if has_adjoint and number * sign < 0 and ladders in ([1, 1], [-1, -1]):
            sign, factors = -sign, factors[::-1]  # Δ c2† c1† reads better than −Δ c1† c2†
        if shared == 1:
            number, shared = sp.sign(number), abs(number)
        yield shared, paired, _Member(number * sign, phase, factors)


def _needs_dagger(mode: Mode) -> bool:
    """Whether the notation takes the mode's name for a parameter, unless it has a dagger somewhere."""
    return not mode.boson and not (mode.rank and mode.name in LADDER_LETTERS)


def _word_order(word: Word) -> tuple[Any, ...]:
    """Number operators, then by degree and modes, the identity last; of a word and its adjoint, first a1† a2."""
    diagonal = all(p == q for _, p, q in word)
    linear = diagonal and words.degree(word) == 2
    return (
        not word,
        not linear,
        diagonal,
        words.degree(word),
        [mode for mode, _, _ in word],
        [q - p for _, p, q in word],
    )


def _split(c: sp.Expr, conjugate: Callable[[sp.Expr], sp.Expr] | None) -> tuple[sp.Rational, sp.Expr, sp.Expr]:
    """(number, shared, phase) with that product; the phase is 1 unless `conjugate` is given to tell it."""
    number, rest = c.primitive() if c.is_Add else c.as_coeff_Mul(rational=True)
    if rest.is_Add and rest.could_extract_minus_sign():
        number, rest = -number, -rest
    phase = [f for f in sp.Mul.make_args(rest) if conjugate and conjugate(f) != f]
    return number, sp.Mul(*(f for f in sp.Mul.make_args(rest) if f not in phase)), sp.Mul(*phase)


def _as_written(word: Word) -> tuple[int, Word]:
    """(sign, factors): creators rising, number operators, then annihilators falling, as in the adjoint of creators."""
    creators = [factor for factor in word if not factor[2]]
    annihilators = [factor for factor in word if not factor[1]]
    factors = (*creators, *(factor for factor in word if factor[1] and factor[2]), *annihilators[::-1])
    return _sign(factors), factors


def _sign(factors: Sequence[Factor]) -> int:
    """The sign that it takes to put factors on different modes in mode order."""
    odd = [factor[0] for factor in factors if words.is_odd((factor,))]
    return (-1) ** sum(x > y for j, x in enumerate(odd) for y in odd[j + 1 :])


def _group(
    shared: sp.Expr,
    paired: bool,
    members: list[_Member],
    arrange: Arranger,
    numbers: Mapping[Mode, Atom],
    alone: bool,
) -> list[Term]:
    """shared · (members [+ h.c.]) · the factors that all members have."""
    content = _content(members)
    if not content.is_Integer:  # ω (N + 1/2), not (ω/2) (2 N + 1)
        content = _content([member for member in members if member.factors] or members)
    if all(m.number < 0 for m in members):
        content = -content
    common = (
        [] if paired or shared.is_Rational else [f for f in members[0].factors if all(f in m.factors for m in members)]
    )
    if imaginary := paired and all(m.phase is sp.I for m in members):  # i (a1† a2 − h.c.)
        shared, members = sp.I * shared, [m._replace(phase=sp.S.One) for m in members]
    inner = []
    for number, phase, factors in members:
        own = [factor for factor in factors if factor not in common]
        sign = _sign(factors) * _sign([*own, *common])
        inner.append(arrange.product(sign * number / content * phase, _word(own, numbers)))
    if inner[0][0] and not inner[-1][0] and len(inner) == 2:
        inner.reverse()
    if inner[0][0] and not paired:
        inner, content = [(not negative, node) for negative, node in inner], -content
    inner = shortened(inner, arrange.most) + [(imaginary, _HC)] * paired
    coefficient = sp.Mul(content, shared, evaluate=not shared.is_Add or content == 1)
    if coefficient == 1 and not common and (alone or not paired):
        return inner
    if coefficient == -1 and not common and not paired:
        return [(not negative, node) for negative, node in inner]
    middle = multiplied([fenced(added(inner)), _word(common, numbers)])
    if middle == ONE:
        return arrange.terms(content * shared)
    return [arrange.product(coefficient, middle)]


def _content(members: Sequence[_Member]) -> sp.Rational:
    return sp.Rational(gcd(*(m.number.p for m in members)), lcm(*(m.number.q for m in members)))


def _word(factors: Sequence[Factor], numbers: Mapping[Mode, Atom]) -> Node:
    parts: list[Node] = []
    for mode, p, q in factors:
        if p == q and mode in numbers:  # b†ᵖ bᵖ = N (N − 1) … (N − p + 1)
            parts += [added([(False, numbers[mode]), *[(True, whole(k))] * (k > 0)]) for k in range(p)]
            continue
        creator = mode_atom(mode, dagger=True)
        parts += [raised(Fence(creator), whole(p)) if p > 1 else creator] * (p > 0)
        parts += [raised(mode_atom(mode), whole(q))] * (q > 0)
    return multiplied(parts)


def _number_atoms(terms: Mapping[Word, sp.Expr]) -> dict[Mode, Atom]:
    """What a reader of this operator alone can place: N1, or else N_{c,1}. A mode left out is written c† c."""
    modes = sorted({mode for word in terms for mode, _, _ in word})
    if not all(mode.boson or mode.name in LADDER_LETTERS for mode in modes):
        return {}
    visible = {mode for word in terms for mode, p, q in word if p != q}
    shapes = defaultdict(set)
    for mode in modes:
        shapes[mode.name].add(tuple(0 if isinstance(x, int) else "up" if x in SPINS else x for x in mode.label))
    regular = {name for name, own in shapes.items() if len(own) == 1 and {*min(own)} <= {0, "up"}}
    if len(shapes) == 1 and regular == ({mode.name for mode in visible} or {"a"}):
        return density_atoms(modes, "N")
    return {
        mode: number_atom(mode, "N", with_species=True) for mode in modes if mode in visible or mode.name in regular
    }
