"""Finding the formula in a source, which may be a bare formula, a pasted passage or a whole manuscript."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from fermidyn.base.errors import FermidynError, NotationError
from fermidyn.notation.equations import Equation, choose, hamiltonians, spelling, split_equations
from fermidyn.notation.lexer import terminals
from fermidyn.notation.macros import expand
from fermidyn.notation.names import NO_SPINS
from fermidyn.notation.places import Place, Source
from fermidyn.notation.scanner import Dialect, Token, clean, dialect_of, scan
from fermidyn.notation.vocabulary import ENVIRONMENTS, IGNORED, OPERATOR_LETTERS

_UNREAD = re.compile(
    r"\\begin\{(verbatim|comment|lstlisting)\}.*?(\\end\{\1\}|\Z)|\\iffalse\b.*?(\\fi\b|\Z)|\\end\{document\}.*"
    r"|\\verb\*?([^A-Za-z])[^\n]{0,200}?\4",
    re.DOTALL,
)
# Typed spellings that would read as something else without a word.
_TRAPS = [
    (r"(?:σ|\bsigma)(?:[xyz](?![A-Za-z])|[+-](?=[\s)]|$))", "is a spin operator, and those are not read", NO_SPINS),
    (
        r"(?<![A-Za-z])[abcdf](?:†|\^\+)?_[i-m][+-][0-9]",
        "has no clear end to its index",
        "Write c_{j+1}, or add spaces.",
    ),
]
_LATEX = Dialect(latex=True, strict=True)


class Found(NamedTuple):
    hamiltonian: Equation
    others: list[Equation]  # which may define its parts
    among_others: bool  # so that unused equations are to be expected


def tokens_of(source: Source) -> list[Token]:
    """The terminals of a source that is one formula."""
    tokens = terminals(*_raw(source))
    if all(token.type in ("BREAK", "GAP") for token in tokens):
        raise _empty(source)
    return tokens


def find_hamiltonian(source: Source, choice: int | None) -> Found:
    raw, dialect = _raw(source)
    formulas, prose = _formulas_and_prose(raw)
    if formulas and prose:
        return _in_manuscript(formulas, prose, source, choice)
    equations = split_equations(terminals(raw, dialect))
    if not equations:
        raise _empty(source)
    candidates = hamiltonians(equations)
    return Found(choose(candidates, choice), equations, len(candidates) > 1)


def _empty(source: Source) -> NotationError:
    return NotationError(f"{source.name or 'the text'} holds no formula.\nWrite one, such as J (a1† a2 + h.c.).")


def _raw(source: Source) -> tuple[list[Token], Dialect]:
    text = _UNREAD.sub(lambda match: " " * len(match[0]), clean(source))
    dialect = dialect_of(text)
    for pattern, cause, way_out in [] if dialect.strict else _TRAPS:
        if match := re.search(pattern, text):
            place = Place(source, *match.span())
            raise place.error(f"{place} {cause}", way_out)
    raw = expand(scan(text, source))
    begin = text.find("\\begin{document}")
    return [token for token in raw if token.place.start >= begin], dialect


def _formulas_and_prose(raw: list[Token]) -> tuple[list[list[Token]], list[Token]]:
    """What stands between $ and $ or the like, and what stands outside."""
    formulas: list[list[Token]] = []
    prose: list[Token] = []
    closer, depth, position = "", 0, 0
    while position < len(raw):
        token = raw[position]
        delimiter, width = _delimiter(raw, position, single=closer == "$")
        position += width
        if closer and delimiter == closer and (depth == 0 or closer != "$"):
            closer = ""
        elif closer:
            depth += token.is_character("{") - token.is_character("}")
            formulas[-1] += raw[position - width : position]
        elif delimiter in ("$", "$$", "[", "(") or delimiter.startswith("begin"):
            closer, depth = {"[": "]", "(": ")"}.get(delimiter, delimiter.replace("begin", "end")), 0
            continues = formulas and not (prose and prose[-1].place.start > formulas[-1][0].place.start)
            if not continues:
                formulas.append([])
            formulas[-1].append(token.made("COMMAND", "["))
            position += 3 * delimiter.endswith("at")
        elif token.type != "NEWLINE" and not token.is_character(".,;~") and not _is_spacing(token):
            prose.append(token)
    return formulas, prose


def _is_spacing(token: Token) -> bool:
    return token.type == "COMMAND" and token.text in IGNORED | {"\\", "quad", "qquad"}


def _delimiter(raw: list[Token], position: int, single: bool) -> tuple[str, int]:
    """The delimiter of mathematics that starts here, if any, and how many tokens to move on."""
    token, after = raw[position], raw[position + 1 : position + 5]
    if token.is_character("$"):
        return ("$$", 2) if not single and after and after[0].is_character("$") and after[0].glued else ("$", 1)
    if token.type == "COMMAND" and token.text in ("[", "]", "(", ")"):
        return token.text, 1
    if token.type == "COMMAND" and token.text in ("begin", "end") and after[2:] and after[1].text in ENVIRONMENTS:
        return f"{token.text} {after[1].text}", 4 + after[2].is_character("*")
    return "", 1


def _in_manuscript(formulas: list[list[Token]], prose: list[Token], source: Source, choice: int | None) -> Found:
    """Among all the formulas of a paper, those of the form H = … with operators on the right."""
    read: list[Equation] = []
    failed: dict[Equation, FermidynError] = {}
    home: dict[Equation, list[Equation]] = {}  # the equations of the same display
    for formula in formulas:
        if not any(token.is_character("=") or token.text in ("equiv", "coloneqq") for token in formula):
            continue
        try:
            equations = [x for x in split_equations(terminals(formula, _LATEX)) if _is_definition(x)]
        except FermidynError as error:
            # A Hamiltonian that cannot be read is still listed, or else another would be taken for it in silence.
            if _looks_like_hamiltonian(formula):
                failed[Equation([], [], formula[1].place.to(formula[-1].place))] = error
            continue
        home |= dict.fromkeys(equations, equations)
        read += filter(_holds_operators, equations)
    named_h = [x for x in read if x.name and x.name.name == "H"]
    candidates = sorted([*(hamiltonians(named_h) if named_h else []), *failed], key=lambda x: x.place.start)
    if not candidates:
        raise prose[0].place.error(
            "there is text outside the formulas, and none of them has the form H = … with ladder operators",
            "Write H = before the Hamiltonian, or give the formula alone.",
        )
    root = choose(candidates, choice)
    if root in failed:
        raise failed[root]
    after = next((token for token in prose if token.place.start >= root.place.end), None)
    if after and after.is_character("+") and root is home[root][-1]:
        raise after.place.error("H seems to go on after the end of its formula", "Move the closing $ after all of it.")
    return Found(root, list(_own_equations(root, home[root], read, candidates)), True)


def _is_definition(equation: Equation) -> bool:
    """Whether it has the form name = formula. The error of one that is called H is raised."""
    try:
        return bool(equation.name and equation.sides)
    except FermidynError:
        if [token.text for token in equation.left if token.type == "NAME"][:1] == ["H"]:
            raise
        return False


def _looks_like_hamiltonian(formula: list[Token]) -> bool:
    texts = [token.text for token in formula if token.type != "NEWLINE"]
    left = texts[: next(k for k, text in enumerate(texts) if text in ("=", "equiv", "coloneqq"))]
    if "label" in left and "}" in left:
        left = left[left.index("}") :]
    letters = [text for text in left if len(text) == 1 and text.isalpha()]
    is_matrix = any(text == "array" or text.endswith("matrix") for text in texts)
    return letters[:1] == ["H"] and not is_matrix and not {",", "|", "psi", "Psi", "varphi", "ket"} & set(left)


def _holds_operators(equation: Equation) -> bool:
    """Not so H = H†, H_d = U H U⁻¹ or λ = 0.1."""
    tokens = [token for side in equation.right for token in side]
    names = {mention for side in equation.mentions for mention in side}
    if ("H",) in names:
        return False
    has_parts = any(name[0] in OPERATOR_LETTERS | {"H", "S", "sigma"} and name[1:] for name in names)
    return has_parts or any(x.type in ("CONJUGATE", "SUM") or x.text == "†" or "hat" in x.styles for x in tokens)


def _own_equations(
    root: Equation, beside: list[Equation], read: list[Equation], candidates: list[Equation]
) -> Iterator[Equation]:
    """The definitions in H's own display, else those between it and the next H, else any in the paper."""
    following = min((x.place.start for x in candidates if x.place.start > root.place.start), default=None)
    elsewhere = [x for x in read if x.name and x.name.name not in OPERATOR_LETTERS and x not in candidates]
    near = [x for x in elsewhere if root.place.start < x.place.start < (following or x.place.end)]
    seen: set[tuple[str, ...]] = set()
    for group in (beside, near, elsewhere):
        fresh = [x for x in group if x.name and spelling(x.name) not in seen]
        seen |= {spelling(x.name) for x in fresh if x.name}
        yield from fresh
