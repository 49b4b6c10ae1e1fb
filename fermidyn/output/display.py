"""Formulas, operators, matrices and whole results, as text and as LaTeX."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import sympy as sp

from fermidyn.algebra.operators import Operator, modes_of, terms_of
from fermidyn.algebra.scalars import is_scalar
from fermidyn.base.errors import InputError
from fermidyn.formulas.sums import LevelNode
from fermidyn.notation import parse
from fermidyn.output.glossary import Glossary
from fermidyn.output.layout import Node, Row, listed
from fermidyn.output.names import prose
from fermidyn.output.operators import arrange_operator
from fermidyn.output.scalars import Arranger, time_in
from fermidyn.output.sections import Section, model_section, sections, where_sections
from fermidyn.output.sheet import Explanation, Sheet
from fermidyn.output.tex import LINE, tex_lines, to_tex
from fermidyn.output.text import to_text, wrapped

Spell = Callable[[str], str]  # turns a line into what a terminal can show
WIDTH = 100
_ROWS = 16  # of one align*, which is not broken between pages unless the preamble allows it


def formula_text(formula: sp.Expr) -> str:
    """A formula on one line, followed by what it abbreviates."""
    glossary = Glossary([formula := sp.sympify(formula, strict=True)])
    return _one_line(to_text(glossary(formula)), where_sections(glossary))


def operator_text(operator: Operator) -> str:
    """An operator on one line, as `parse` reads it."""
    layout, where = _operator(operator, full=True)
    return _one_line(to_text(layout), where)


def _one_line(text: str, where: Iterable[Section]) -> str:
    return ", ".join([text, *(f"{part.lead} {'; '.join(map(to_text, part.lines))}".strip() for part in where)])


def _operator(operator: Operator, full: bool) -> tuple[Node, list[Section]]:
    """Only X(t) and the like get abbreviations. Any other operator is written out, so that it reads back."""
    coefficients, time = dict.fromkeys(terms_of(operator).values()), time_in(operator.free_symbols)
    if not any(isinstance(f, LevelNode) or time in f.free_symbols for c in coefficients for f in c.atoms(sp.Function)):
        return arrange_operator(operator, Arranger(None)), []
    glossary = Glossary(terms_of(operator).values(), taken=[mode.name for mode in modes_of(operator)], full=full)
    return glossary.operator(operator), where_sections(glossary)


def sheet_text(sheet: Sheet | Explanation, *, full: bool = False, width: int = WIDTH, spell: Spell = str) -> str:
    """A whole result for the terminal. An explanation has headings, and a sheet needs none."""
    titled = isinstance(sheet, Explanation)
    blocks = []
    for section in sections(sheet, full, number="N" if titled else "n"):
        heading = titled and not section.lead and section.title not in ("", "Model")
        blocks.append(f"{section.title}\n" * heading + _paragraph(section, width, spell, "  " * heading))
    return "\n\n".join(blocks)


def model_text(sheet: Sheet, width: int = WIDTH, spell: Spell = str) -> str:
    """H as it was read, its modes and the start."""
    return _paragraph(model_section(sheet, number="n"), width, spell)


def _paragraph(section: Section, width: int, spell: Spell, indent: str = "") -> str:
    opening = f"{section.lead} " if section.lead else indent
    margins = [opening, *[" " * len(opening)] * (len(section.lines) - 1)]
    hanging = " " * (len(opening) + 4)
    lines = (margin + spell(to_text(line)) for margin, line in zip(margins, section.lines))
    return "\n".join(wrapped(line, width, hanging) for line in lines)


def latex(x: Any, *, full: bool = False) -> str:
    r"""LaTeX for a formula, an operator, a matrix or an `Evolution`.

    An `Evolution` gives whole `align*` environments, and anything else gives math-mode code. Repeated roots are named
    once, and long lines are broken. What would fill many pages is given as its structure and size, unless `full`.
    """
    x = getattr(x, "_run", x)  # the densities of an Evolution
    if hasattr(x, "_sheet"):
        x = x._sheet(x._shown)
    if isinstance(x, Sheet):
        model, *results = sections(x, full)
        return "\n".join([*aligned(rows_of([model])), *aligned(rows_of(results))])
    if isinstance(x, str):
        x = parse(x)
    if isinstance(x, Operator):
        layout, where = _operator(x, full)
        return _with_where(tex_lines(layout), where)
    if isinstance(x, list | tuple) and x and all(isinstance(item, Operator) for item in x):
        return _environment("aligned", (latex(item, full=full) for item in x))
    is_matrix = isinstance(x, sp.MatrixBase)
    entries = list(x) if is_matrix or isinstance(x, list | tuple) else [x]
    if not entries or not all(map(is_scalar, entries)):
        raise InputError(
            f"cannot write this {type(x).__name__} as LaTeX. Pass a formula, an operator, a matrix or an Evolution."
        )
    entries = [sp.sympify(entry) for entry in entries]
    glossary = Glossary(entries, full=full)
    lines = [_matrix(x, glossary)] if is_matrix else tex_lines(listed(map(glossary, entries)))
    return _with_where(lines, where_sections(glossary))


def _matrix(matrix: sp.MatrixBase, arrange: Callable[[sp.Expr], Node]) -> str:
    spelled = {entry: to_tex(arrange(entry)) for entry in set(matrix)}
    body = " \\\\\n".join(" & ".join(spelled[entry] for entry in row) for row in matrix.tolist())
    if matrix.cols <= 10:  # amsmath's limit
        return f"\\begin{{pmatrix}}\n{body}\n\\end{{pmatrix}}"
    return f"\\left(\\begin{{array}}{{{'c' * matrix.cols}}}\n{body}\n\\end{{array}}\\right)"


def _with_where(lines: list[str], where: Sequence[Section]) -> str:
    rows = rows_of(where)
    if len(lines) == 1 and len(rows) <= 1:
        return r", \quad ".join(lines + rows)
    return _environment("aligned", lines + rows)


def rows_of(parts: Iterable[Section], width: float = LINE) -> list[str]:
    """The lines of some sections in LaTeX, broken to fit the page."""
    rows = []
    for section in parts:
        for j, line in enumerate(section.lines):
            rows += tex_lines(Row((prose(f"{section.lead} "), line)) if section.lead and not j else line, width)
    return rows


def aligned(rows: Sequence[str], most: int = _ROWS) -> Iterator[str]:
    """Rows as `align*` environments, which are short enough for a page to end between them."""
    for begin in range(0, len(rows), most):
        yield _environment("align*", rows[begin : begin + most])


def _environment(name: str, rows: Iterable[str]) -> str:
    body = " \\\\\n".join(f"&{row}" for row in rows)
    return f"\\begin{{{name}}}\n{body}\n\\end{{{name}}}"
