"""Text to raw tokens, as TeX would see them: commands, runs of letters, numbers and single characters."""

import re
import unicodedata
from collections.abc import Iterable, Iterator
from functools import cache
from typing import NamedTuple

from fermidyn.algebra.scalars import plain_name
from fermidyn.base.limits import check_limit
from fermidyn.notation.places import Place, Source
from fermidyn.notation.vocabulary import GREEK


class Token(NamedTuple):
    type: str  # COMMAND, WORD, NUMBER, CHARACTER or NEWLINE here; a terminal of the grammar after `lexer`
    text: str
    place: Place
    glued: bool = False  # no space stands before it
    styles: tuple[str, ...] = ()  # values of vocabulary.STYLES
    depth: int = 0  # of the macros that wrote it

    def made(self, type: str, text: str) -> "Token":
        """Another token in the same place."""
        return Token(type, text, self.place, self.glued, self.styles, self.depth)

    def is_character(self, among: str) -> bool:
        return self.type == "CHARACTER" and self.text in among


class Dialect(NamedTuple):
    latex: bool  # letters side by side are a product
    strict: bool  # a script without braces is one character. Braces alone, as in c_{1,2}, do not make it so


_RAW = re.compile(
    r"(?P<NEWLINE>\n)|(?P<SPACE>[^\S\n]+)|\\(?P<COMMAND>[A-Za-z]+|.)|(?P<WORD>[A-Za-z]+)"
    r"|(?P<NUMBER>(?:[0-9]*\.[0-9]+|[0-9]+(?:\.(?=[*/]|[eE][-+]?[0-9]))?)(?:[eE][-+]?[0-9]+)?)"
    r"|(?P<LOW>[₀-₎ₐ-ₜᵢ-ᵪⱼ]+)|(?P<HIGH>[⁰¹²³⁴-⁾ⁱⁿᵃ-ᵡᶜᶠᶻʰ-ʸˡˢˣ]+)|(?P<PART>[¼-¾⅐-⅞])"
    r"|(?P<CHARACTER>\*\*|:=|[<>!]=|\.\.\.?|.)",
    re.DOTALL,
)
_PAIRS = {":=": "=", "<=": "≤", ">=": "≥", "!=": "≠", "..": "…", "...": "…"}
_LOOK_ALIKES = {
    character: plain
    for plain, characters in {
        "-": "−–‐‑‒",
        "·": "⋅∙×•",
        "'": "′’",
        "/": "⁄∕",
        "Δ": "∆",
        "=": "≡≔",
        "⟨": "\u2329\u3008",
        "⟩": "\u232a\u3009",
        "|": "∣",
        "≤": "⩽",
        "…": "⋯…",
        "†": "✝",
        "ℓ": "ℓ",
        "𝟙": "𝟙",
        " ": "\u200b\u200c\u200d\u2060\u2061\u2062\ufeffˆ",
        "\n": "\u2028\u2029\x85",
    }.items()
    for character in characters
}
_COMMENT = re.compile(r"\\.|(%.*)|(?<!\S)(#(?![0-9#]).*)")
_SIGNS = {"ℓ": "ell", "⊥": "perp", "∥": "parallel"}
_ACCENTS = {"\u0302": "hat", "\u0303": "tilde", "\u0304": "bar", "\u0305": "bar", "\u20d7": "bold"}


def clean(source: Source) -> str:
    """The text without comments and look-alike characters. Every character keeps its position."""
    text = source.text
    check_limit("characters", len(text), f"the text has {len(text):,} characters")

    def blank(match: re.Match[str]) -> str:
        if match[1] and text[match.start() - 1 : match.start()].isdigit() and "\\" not in text:
            raise Place(source, match.start(), match.start() + 1).error(
                "% starts a comment, which would hide the rest of the line", "Write a percentage as a decimal."
            )
        return " " * len(match[0]) if match.lastindex else match[0]

    lines = re.sub(r"\r(?!\n)", "\n", text)
    return _COMMENT.sub(blank, re.sub(r"[^\x00-\x7f]", lambda match: _plain(match[0]), lines))


@cache
def _plain(character: str) -> str:
    """The ordinary form of a mathematical italic letter, a no-break space and the like."""
    if character in _LOOK_ALIKES:
        return _LOOK_ALIKES[character]
    plain = unicodedata.normalize("NFKC", character)
    is_script = unicodedata.decomposition(character).startswith(("<sub>", "<super>"))
    return plain if len(plain) == 1 and not is_script else character


def dialect_of(text: str) -> Dialect:
    strict = "\\" in text or "$" in text
    return Dialect(strict or "{" in text, strict)


def scan(text: str, source: Source) -> list[Token]:
    """The raw tokens of a cleaned text."""
    tokens: list[Token] = []
    glued = False
    for match in _RAW.finditer(text):
        kind = str(match.lastgroup)
        if kind != "SPACE":
            token = Token(kind, match[kind], Place(source, *match.span()), glued)
            if token.text in _ACCENTS and tokens:
                tokens[-1:] = _accented(tokens[-1], _ACCENTS[token.text])
            else:
                tokens.extend(_spelled_out(token))
        glued = kind not in ("SPACE", "NEWLINE")
    return tokens


def _accented(token: Token, style: str) -> list[Token]:
    *head, last = split(token, len(token.text) - 1) if token.type == "WORD" else [token]
    return [*head, last._replace(styles=(*last.styles, style))]


def _spelled_out(token: Token) -> Iterator[Token]:
    """Unicode as the LaTeX that it stands for: ω as \\omega, ₁₂ as _{12}, ½ as \\frac{1}{2}, â as \\hat a."""
    if token.type in ("LOW", "HIGH", "PART"):
        plain = unicodedata.normalize("NFKC", token.text).replace("−", "-").replace("⁄", "}{")
        lead = {"LOW": "_", "HIGH": "^", "PART": r"\frac"}[token.type]
        yield from (token.made(x.type, x.text) for x in scan(f"{lead}{{{plain}}}", token.place.source))
    elif token.type != "CHARACTER":
        yield token
    elif token.text.isascii():
        yield token.made("CHARACTER", _PAIRS[token.text]) if token.text in _PAIRS else token
    elif (name := _SIGNS.get(token.text) or plain_name(token.text)) in GREEK:
        yield token.made("COMMAND", name)
    elif (parts := unicodedata.normalize("NFD", token.text))[1:] in _ACCENTS and parts[0].isascii():
        yield from _accented(token.made("WORD", parts[0]), _ACCENTS[parts[1:]])
    else:
        yield token


def split(token: Token, *cuts: int) -> list[Token]:
    """A run of letters or digits in pieces."""
    source, start, end = token.place
    edges = sorted({0, *cuts, len(token.text)})
    return [
        token._replace(
            text=token.text[left:right],
            place=Place(source, start + left, start + right) if end - start == len(token.text) else token.place,
            glued=token.glued or left > 0,
        )
        for left, right in zip(edges, edges[1:])
    ]


class Stream:
    """Raw tokens still to be read. Past the last one come END tokens."""

    def __init__(self, tokens: list[Token]) -> None:
        self._rest = tokens[::-1]
        self._end = Token("END", "", tokens[-1].place if tokens else Place(Source(""), 0, 0))

    def __bool__(self) -> bool:
        return bool(self._rest)

    def peek(self, ahead: int = 0) -> Token:
        return self._rest[-1 - ahead] if ahead < len(self._rest) else self._end

    def pop(self) -> Token:
        return self._rest.pop() if self._rest else self._end

    def push(self, tokens: Iterable[Token]) -> None:
        self._rest.extend(reversed(list(tokens)))

    def skip(self, character: str) -> bool:
        found = self.peek().is_character(character)
        if found:
            self.pop()
        return found

    def argument(self) -> list[Token]:
        """A command's argument: a group without its braces, or else one character, command or macro."""
        while self.peek().type == "NEWLINE":
            self.pop()
        first = self.pop()
        if first.is_character("{"):
            return self._until("}", first)
        if first.type == "END" or first.is_character("}"):
            raise first.place.error("a command lacks its argument", "Give the argument between braces.")
        taken = [first]
        while first.depth and self and self.peek().place is first.place and self.peek().depth >= first.depth:
            taken.append(self.pop())
        if len(taken) == 1 and (first.type == "WORD" or (first.type == "NUMBER" and first.text.isdigit())):
            taken[0], *rest = split(first, 1)
            self.push(rest)
        return taken

    def option(self) -> list[Token] | None:
        """An argument in square brackets, if there is one."""
        return self._until("]", self.pop()) if self.peek().is_character("[") else None

    def _until(self, closer: str, opener: Token) -> list[Token]:
        taken: list[Token] = []
        depth = 0
        while self._rest:
            token = self._rest.pop()
            if depth == 0 and token.is_character(closer):
                return taken
            depth += token.is_character("{") - token.is_character("}")
            check_nesting(depth)
            taken.append(token)
        raise opener.place.error(f"the bracket {opener.text} is never closed", f"Add the missing {closer}.")


def check_nesting(depth: int) -> None:
    check_limit("nesting", depth, "brackets, sums or definitions are nested too deeply")
