"""The syntax tree, and the parser that builds it from terminals."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache
from importlib.resources import files
from typing import Any

import lark

from fermidyn.base.errors import FermidynError
from fermidyn.notation.places import Place
from fermidyn.notation.scanner import Token


@dataclass(frozen=True, slots=True, eq=False)
class Script:
    kind: str  # SUB, SUPER, POWER (Python's **) or MARK
    content: Atom  # of a mark, its token: † ' * + -
    place: Place

    @property
    def mark(self) -> str:
        return self.content.text if self.kind == "MARK" and isinstance(self.content, Token) else ""


@dataclass(frozen=True, slots=True, eq=False)
class Factor:
    base: Atom | BigSum
    scripts: tuple[Script, ...]
    place: Place
    joint: str = ""  # the · or / before it

    @property
    def text(self) -> str:
        """Of the base, if that is one token."""
        return self.base.text if isinstance(self.base, Token) else ""

    @property
    def name(self) -> str:
        """The letter or word, if it is one."""
        return self.base.text if isinstance(self.base, Token) and self.base.type == "NAME" else ""

    @property
    def styles(self) -> tuple[str, ...]:
        return self.base.styles if isinstance(self.base, Token) else ()

    @property
    def marks(self) -> str:
        return "".join([script.mark for script in self.scripts])

    @property
    def has_dagger(self) -> bool:
        return any(script.mark in ("†", "+") for script in self.scripts)

    @property
    def acting(self) -> list[Script]:
        """The scripts other than subscripts and primes, which always belong to a name."""
        return [script for script in self.scripts if script.kind != "SUB" and script.mark != "'"]

    def is_a(self, terminal: str) -> bool:
        return isinstance(self.base, Token) and self.base.type == terminal

    def scripts_of(self, *kinds: str) -> list[Script]:
        return [script for script in self.scripts if script.kind in kinds]


@dataclass(frozen=True, slots=True, eq=False)
class Term:
    sign: int
    factors: tuple[Factor, ...]
    place: Place  # without the sign


Sum = tuple[Term, ...]


@dataclass(frozen=True, slots=True, eq=False)
class Item:
    """One sum, or several with relations between them, as in 1 ≤ i < j."""

    sides: tuple[Sum, ...]
    relations: tuple[str, ...]
    place: Place
    comma: Token | None = None  # before it


@dataclass(frozen=True, slots=True, eq=False)
class Group:
    bracket: str
    items: tuple[Item, ...]
    place: Place


@dataclass(frozen=True, slots=True, eq=False)
class Fraction:
    top: Group
    bottom: Group
    place: Place


@dataclass(frozen=True, slots=True, eq=False)
class BigSum:
    scripts: tuple[Script, ...]
    body: Term
    place: Place  # of the sign and its limits


Atom = Token | Group | Fraction


def items_of(atom: Atom) -> tuple[Item, ...]:
    """What a script or a bracket holds. A lone token counts as if it stood in braces."""
    if isinstance(atom, Group) and atom.bracket in "{(":
        return atom.items
    return (Item(((Term(1, (Factor(atom, (), atom.place),), atom.place),),), (), atom.place),)


def lone_sum(items: tuple[Item, ...]) -> Sum | None:
    return items[0].sides[0] if len(items) == 1 and not items[0].relations else None


def lone_factor(terms: Sum | None) -> Factor | None:
    """The factor, if a sum is no more than that."""
    is_lone = terms and len(terms) == 1 and terms[0].sign > 0 and len(terms[0].factors) == 1
    return terms[0].factors[0] if terms and is_lone else None


def terms_within(root: Atom | Term, subscripts: bool = True) -> Iterator[Term]:
    """Every term at any depth. The limits of sums count as subscripts."""
    pending: list[Atom | BigSum | Term] = [root]
    while pending:
        match pending.pop():
            case Term(factors=factors) as term:
                yield term
                for factor in factors:
                    pending.append(factor.base)
                    pending += [_as_group(x) for x in factor.scripts if not x.mark and (subscripts or x.kind != "SUB")]
            case Group(items=items):
                pending += [term for item in items for side in item.sides for term in side]
            case Fraction(top=top, bottom=bottom):
                pending += [top, bottom]
            case BigSum(scripts=scripts, body=body):
                pending += [body, *(_as_group(script) for script in scripts if subscripts)]


def _as_group(script: Script) -> Group:
    return Group("{", items_of(script.content), script.place)


def factors_within(root: Atom | Term, subscripts: bool = True) -> Iterator[Factor]:
    if isinstance(root, Token):
        yield Factor(root, (), root.place)
    else:
        yield from (factor for term in terms_within(root, subscripts) for factor in term.factors)


def parse_items(tokens: list[Token]) -> tuple[Item, ...]:
    """The tree of at least one terminal."""
    parser = _parser().parse_interactive("")
    end = tokens[-1].made("$END", "")
    for token in [*tokens, end]:
        try:
            tree = parser.feed_token(token)  # type: ignore[arg-type]  # lark asks a token only for its type
        except lark.UnexpectedToken:
            raise _unexpected(token) from None
    return tuple(tree)


def _unexpected(token: Token) -> FermidynError:
    if token.type == "$END":
        return token.place.error(f"the formula ends after {token.place}", "Complete it, or remove what is left over.")
    if token.type in ("SUB", "SUPER", "POWER", "MARK"):
        return token.place.error(f"{token.place} is attached to nothing", "Put it directly after a letter or bracket.")
    if token.type == "STOP":
        return token.place.error("a full stop stands inside the formula", "Remove it. A product needs no sign.")
    return token.place.error(f"something is missing before {token.place}", "Add a number or a name, or remove this.")


def _group(terms: Sum) -> Group:
    place = terms[0].place.to(terms[-1].place)
    return Group("{", (Item((terms,), (), place),), place)


def _negated(atom: Atom | BigSum, scripts: tuple[Script, ...], place: Place) -> Group:
    return _group((Term(-1, (Factor(atom, scripts, place),), place),))


class _Builder(lark.Transformer):
    """One method for each rule of the grammar. The parser calls them as it goes, so nothing here recurses."""

    def start(self, parts: list[Any]) -> tuple[Item, ...]:
        return parts[0]

    def items(self, parts: list[Any]) -> tuple[Item, ...]:
        return (parts[0], *(replace(item, comma=comma) for comma, item in zip(parts[1::2], parts[2::2])))

    def item(self, parts: list[Any]) -> Item:
        place = parts[0][0].place.to(parts[-1][-1].place)
        return Item(tuple(parts[::2]), tuple(relation.text for relation in parts[1::2]), place)

    def sum(self, terms: list[Term]) -> Sum:
        return tuple(terms)

    def term(self, parts: list[Any]) -> Term:
        *signs, factors = parts
        last = factors[-1]
        end = last.base.body.place if isinstance(last.base, BigSum) else last.place
        return Term((-1) ** sum(sign.text == "-" for sign in signs), tuple(factors), factors[0].place.to(end))

    def product(self, parts: list[Any]) -> list[Factor]:
        if isinstance(parts[0], Factor):
            return parts
        return parts[0] if len(parts) == 1 else self.factors(parts)

    def big_sum(self, parts: list[Any]) -> Factor:
        sign, *nested, body = parts
        scripts = tuple(script for some in nested for script in some)
        place = sign.place.to(scripts[-1].place) if scripts else sign.place
        return Factor(BigSum(scripts, body, place), (), place)

    def factors(self, parts: list[Any]) -> list[Factor]:
        if len(parts) == 1:
            return parts
        factors, *between, last = parts
        if len(between) == 2 and between[1].text == "-":
            last = Factor(_negated(last.base, last.scripts, last.place), (), last.place)
        factors.append(replace(last, joint=between[0].text) if between else last)
        return factors

    def factor(self, parts: list[Any]) -> Factor:
        base, *nested = parts
        scripts = tuple(script for some in nested for script in some)
        return Factor(base, scripts, base.place.to(scripts[-1].place) if scripts else base.place)

    def script(self, parts: list[Any]) -> list[Script]:
        first, content = parts[0], parts[-1]
        place = first.place.to(content.place)
        if len(parts) == 3 and parts[1].text == "-":
            content = _negated(content, (), content.place)
        is_mark = isinstance(content, Token) and content.type == "MARK" and first.type != "SUB"
        return [Script("MARK" if is_mark else first.type, content, place)]

    def marks(self, parts: list[Any]) -> list[Script]:
        first, opener, *inside, closer = parts
        place = first.place.to(closer.place)
        return [
            Script("SUB" if first.type == "SUB" else "MARK", x, place)
            if isinstance(x, Token)
            else Script(first.type, Group(opener.text, x, place), place)
            for x in inside
        ]

    def group(self, parts: list[Any]) -> Group:
        opener, items, closer = parts
        return Group(opener.text.replace("<", "⟨"), items, opener.place.to(closer.place))

    def fraction(self, parts: list[Any]) -> Fraction:
        return Fraction(parts[1], parts[2], parts[0].place.to(parts[2].place))

    def over(self, parts: list[Any]) -> Fraction:
        return Fraction(_group(parts[1]), _group(parts[3]), parts[0].place.to(parts[4].place))


def unbraced(factor: Factor) -> Factor:
    """{a_2}^† as a_2^†: braces around one name only group it for TeX."""
    while isinstance(factor.base, Group) and factor.base.bracket == "{":
        inner = lone_factor(lone_sum(factor.base.items))
        if not inner or (factor.scripts and inner.scripts_of("SUPER", "POWER") and not inner.name):
            break
        factor = Factor(inner.base, inner.scripts + factor.scripts, factor.place, factor.joint)
    return factor


@cache
def _parser() -> lark.Lark:
    grammar = files(__package__).joinpath("grammar.lark").read_text(encoding="utf-8")
    return lark.Lark(grammar, parser="lalr", lexer="basic", transformer=_Builder(), maybe_placeholders=False)
