"""A source to its tree: H and its named parts, or the items of a start or a value."""

from typing import NamedTuple

from fermidyn.base.errors import NotationError, warn
from fermidyn.notation.equations import Equation, choose, hamiltonians, split_equations, without_breaks
from fermidyn.notation.lexer import terminals
from fermidyn.notation.macros import expand
from fermidyn.notation.manuscripts import formulas_and_prose, in_manuscript
from fermidyn.notation.parser import parse_items
from fermidyn.notation.places import Place, Source
from fermidyn.notation.scanner import Dialect, scan
from fermidyn.notation.syntax import Definition, Item, Sum, spelling
from fermidyn.notation.tokens import Token
from fermidyn.notation.vocabulary import OPERATOR_LETTERS


class Document(NamedTuple):
    body: Sum
    parts: list[Definition]
    unused: list[Place]  # equations that were probably meant to be parts


def items_in(source: Source) -> tuple[Item, ...]:
    """The tree of a source that is one formula or list."""
    tokens = without_breaks(terminals(*_expanded(source)))
    if not tokens:
        raise _empty(source)
    return parse_items(tokens)


def read_document(source: Source, choice: int | None) -> Document:
    """H and its parts, from a bare formula, several equations or a manuscript."""
    raw, dialect = _expanded(source)
    formulas, prose = formulas_and_prose(raw)
    if formulas and prose:
        body, parts = _body_and_parts(*in_manuscript(formulas, prose, choice))
        return Document(body, list(parts.values()), [])
    equations = split_equations(terminals(raw, dialect))
    if not equations:
        raise _empty(source)
    candidates = hamiltonians(equations)
    root = choose(candidates, choice)
    body, parts = _body_and_parts(root, equations)
    unused = [x.place for x in equations if x is not root and x not in parts and len(candidates) == 1]
    return Document(body, list(parts.values()), unused)


def _expanded(source: Source) -> tuple[list[Token], Dialect]:
    """The raw tokens after the preamble, if there is one, with the macros written out."""
    scanned, dialect = scan(source)
    raw = expand(scanned)
    starts = (
        k for k, x in enumerate(raw) if x.text == "begin" and [y.text for y in raw[k + 2 : k + 3]] == ["document"]
    )
    return raw[next(starts, 0) :], dialect


def _empty(source: Source) -> NotationError:
    return NotationError(f"{source.name or 'the text'} holds no formula.\nWrite one, or leave it out.")


def _body_and_parts(root: Equation, others: list[Equation]) -> tuple[Sum, dict[Equation, Definition]]:
    """H's formula, and the definitions that it needs."""
    if root.name and root.name.name in OPERATOR_LETTERS:
        raise root.name.place.error(f"{root.name.place} is an operator, not a name for H", "Write H = or nothing.")
    by_letter: dict[str, list[Equation]] = {}
    for equation in others:
        if equation.name and equation is not root:
            by_letter.setdefault(spelling(equation.name)[0], []).append(equation)

    def meant(mention: tuple[str, ...]) -> list[Equation]:
        return [equation for equation in by_letter.get(mention[0], []) if equation.is_meant_by(mention)]

    bodies: dict[Equation, Sum] = {}
    pending = [root]
    while pending:
        equation = pending.pop()
        if equation in bodies:
            continue
        # Of H = H_0 + H_I = ω n₁ + …, the side to read is the first that lacks no part.
        sides = range(len(equation.sides))
        whole = [k for k in sides if all(x[0] != "H" or meant(x) for x in equation.mentions[k])] or [0]
        if whole[1:]:
            warn(f"of the sides of {equation.place}, only side {whole[0] + 2} is read.")
        bodies[equation] = equation.sides[whole[0]]
        pending += [part for mention in sorted(equation.mentions[whole[0]]) for part in meant(mention)]
    body = bodies.pop(root)
    return body, {equation: Definition(equation.name, terms) for equation, terms in bodies.items() if equation.name}
