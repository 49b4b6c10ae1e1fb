"""Text, LaTeX, lattices and model files to operators.

A text goes one way:

    scanner, macros, layout, lexer   characters to the terminals of grammar.lark
    documents, equations             which formula is H, and which define its parts
    syntax                           the tree
    survey, unrolling                sums written out and names settled, with the help of
                                     sums, labels, names, parts, functions and neighbours
    counts, assembly                 number operators, products and h.c.
    formula                          checks of the whole, and the values

reading, starts and models are the ways in. Every token keeps its place in the user's text, for messages.
"""

from fermidyn.notation.files import decode
from fermidyn.notation.models import Model, read_model
from fermidyn.notation.reading import parse, read_operator, read_scalar
from fermidyn.notation.starts import read_mode, read_start

__all__ = ["Model", "decode", "parse", "read_mode", "read_model", "read_operator", "read_scalar", "read_start"]
