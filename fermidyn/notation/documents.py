"""Finding the formula in a source, which may be a bare formula, a pasted passage or a whole manuscript."""

import math
import re
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from fermidyn.base.errors import FermidynError, NotationError
from fermidyn.notation.equations import Equation, choose, hamiltonians, spelling, split_equations
from fermidyn.notation.lexer import terminals
from fermidyn.notation.macros import expand
from fermidyn.notation.names import NO_SPINS
from fermidyn.notation.places import Place, Source
from fermidyn.notation.scanner import Dialect, Token, clean, dialect_of, scan
from fermidyn.notation.vocabulary import ENVIRONMENTS, IGNORED, NUMBER_LETTERS, OPERATOR_LETTERS

_UNREAD = re.compile(
    r"\\begin\{(verbatim|comment|lstlisting)\}.*?(\\end\{\1\}|\Z)|\\iffalse\b.*?(\\fi\b|\Z)|\\end\{document\}.*"
    r"|\\verb\*?([^A-Za-z])[^\n]{0,200}?\4",
    re.DOTALL,
)
_DAGGERS = "Write a dagger as † or ^+, and a plus with a space on either side."
# Typed spellings that would read as something else without a word.
_TRAPS = [
    (r"(?<![A-Za-z]{2})[Dd]ag(?:ger)?(?![a-z])", "is not read as a dagger", _DAGGERS),
    (r"(?<![A-Za-z_])[abcdf]_?[0-9]*[↑↓]?\+(?= +[abcdf][_0-9 ]|[*)])", "could end in a dagger or a plus", _DAGGERS),
    (r"(?:σ|\bsigma)(?:[xyz](?![A-Za-z])|[+-](?=[\s)]|$))", "is a spin operator, and those are not read", NO_SPINS),
    (
        r"(?<![A-Za-z])[abcdf](?:†|\^\+)?_[i-m][+-][0-9]",
        "has no clear end to its index",
        "Write c_{j+1}, or add spaces.",
    ),
]
_SPACING = IGNORED | {"\\", "quad", "qquad"}
_EQUALS = ("=", "equiv", "coloneqq")
_OPERATORS = OPERATOR_LETTERS | {"H", "S", "sigma"}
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
    return NotationError(f"{source.name or 'the text'} holds no formula.\nWrite one, or leave it out.")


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
            opener = token.made("COMMAND", "[")
            position += 3 * delimiter.endswith("at")
            is_adjacent = formulas and not (prose and prose[-1].place.start > formulas[-1][0].place.start)
            if is_adjacent and _continues(formulas[-1], raw[position : position + 20]):
                formulas[-1].append(opener)
            else:
                formulas.append([opener])
        elif token.type != "NEWLINE" and not token.is_character(".,;") and not _is_spacing(token):
            prose.append(token)
    return formulas, prose


def _continues(formula: list[Token], following: list[Token]) -> bool:
    """Whether a sign joins one display to the next."""
    ends = ([x for x in tokens if x.type != "NEWLINE" and not _is_spacing(x)] for tokens in (formula[::-1], following))
    return any(tokens[0].is_character("+-=") for tokens in ends if tokens)


def _is_spacing(token: Token) -> bool:
    return token.is_character("&~") or (token.type == "COMMAND" and token.text in _SPACING)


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
    failed: dict[Equation, FermidynError] = {}
    home: dict[Equation, list[Equation]] = {}  # the equations of the same display
    for formula in formulas:
        if not any(token.text in _EQUALS for token in formula):
            continue
        try:
            equations = [x for x in split_equations(terminals(formula, _LATEX)) if _is_definition(x)]
        except FermidynError as error:
            # A Hamiltonian that cannot be read is still listed, or else another would be taken for it in silence.
            if _looks_like_hamiltonian(formula):
                failed[Equation([], [], formula[1].place.to(formula[-1].place))] = error
            continue
        home |= dict.fromkeys(equations, equations)
    read = [equation for equation in home if _holds_operators(equation)]
    defined = {spelling(x.name) for x in read if x.name} - {("H",)}
    read = [x for x in home if _holds_operators(x) or any(defined & side for side in x.mentions)]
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
    """By its raw tokens alone: H on the left of =, and on the right an operator but no matrix."""
    texts = [token.text for token in formula if token.type != "NEWLINE"]
    left = texts[: next(k for k, text in enumerate(texts) if text in _EQUALS)]
    bare = re.sub(r"label \{.*?\}|array \} \{.*?\}", "", " ".join(left))
    letters = [text for text in bare.split() if len(text) == 1 and text.isalpha()]
    if letters[:1] != ["H"] or {",", "|", "psi", "Psi", "varphi", "ket"} & set(left):
        return False
    right = texts[len(left) :]
    is_indexed = any(x[-1:] in _OPERATORS and after == "_" for x, after in pairwise(right))
    opened = [right[k + 2] for k in range(len(right) - 2) if right[k] == "begin"]
    is_matrix = any(text == "array" or text.endswith("matrix") for text in opened)
    return not is_matrix and (is_indexed or bool({"dagger", "dag", "†", "sum", "int", "hat", "sigma"} & set(texts)))


def _holds_operators(equation: Equation) -> bool:
    """Not so H = H†, H_d = U H U⁻¹ or λ = 0.1."""
    tokens = [token for side in equation.right for token in side]
    names = {mention for side in equation.mentions for mention in side}
    if any(name[0] in _OPERATORS and name[1:] for name in names):
        return True
    marks = [x for x in tokens if (x.type == "MARK" and x.text in "†+") or "hat" in x.styles]
    return ("H",) not in names and bool(marks or any(x.type in ("CONJUGATE", "SUM") for x in tokens))


def _own_equations(
    root: Equation, beside: list[Equation], read: list[Equation], candidates: list[Equation]
) -> Iterator[Equation]:
    """The definitions in H's own display, else those between it and the next H, else any in the paper."""
    end = min((x.place.start for x in candidates if x.place.start > root.place.start), default=math.inf)
    named = {x: spelling(x.name) for x in read if x.name and x is not root}
    parts = [x for x, name in named.items() if name[0] not in OPERATOR_LETTERS]
    # An author who defines a part before the first H may do so throughout, and then the next one is another H's.
    early = {named[x] for x in parts if x.place.start < candidates[0].place.start}
    counts = [x for x, name in named.items() if name[0] in NUMBER_LETTERS and _is_plain_product(x)]
    near = [x for x in parts if named[x] not in early] + counts
    seen: set[tuple[str, ...]] = set()
    for group in (beside, [x for x in near if root.place.start < x.place.start < end], parts):
        fresh = [x for x in group if x.name and spelling(x.name) not in seen]
        seen |= {spelling(x.name) for x in fresh if x.name}
        yield from fresh


def _is_plain_product(equation: Equation) -> bool:
    """As in "where n_j = c_j† c_j", and unlike the mean n_j = ⟨c_j† c_j⟩."""
    texts = {token.text for side in equation.right for token in side}
    return "†" in texts and not texts & {"⟨", "<", "t", "|"}
