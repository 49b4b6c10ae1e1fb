"""Factors side by side that may not be the product that they seem."""

from itertools import pairwise
from typing import NamedTuple

from fermidyn.notation.context import Reading
from fermidyn.notation.nodes import Value, is_scalar
from fermidyn.notation.places import time_error
from fermidyn.notation.syntax import Factor, Group, factors_within, lone_factor_in
from fermidyn.notation.vocabulary import GREEK, LADDER_LETTERS

_CONSTANTS = ("i", "I", "pi")


class Valued(NamedTuple):
    factor: Factor
    value: Value
    is_call: bool = False  # of a function, which ends a bare argument before it


def refuse_time(left: Factor, right: Factor) -> None:
    """λ(t) and a(t), before either factor is read."""
    if left.name and not right.joint and (bracket := _bracket(right)):
        inner = lone_factor_in(bracket.items)
        if inner and inner.name == "t" and not inner.scripts:
            raise time_error(left.place.to(bracket.place))


def check_product(factors: list[Valued], reading: Reading) -> None:
    for left, right in pairwise(factors):
        if not right.factor.joint:
            _check_divisor(left.factor, right)
            _check_number(left, right.factor)
            _check_function(left, right, reading)
            _check_missing_dagger(left, right, reading)


def _check_divisor(left: Factor, right: Valued) -> None:
    if left.joint == "/" and is_scalar(right.value):
        place = left.place.to(right.factor.place)
        raise place.error(
            "it is unclear where the divisor ends",
            f"Write /({place}) to divide by both, or put a * before {right.factor.place}.",
        )


def _check_number(left: Valued, right: Factor) -> None:
    name, is_operator = left.factor.name, not is_scalar(left.value)
    # A number after a parameter is plainly a factor in i2π, and in LaTeX, where an index needs its _.
    takes_index = name and name not in (*_CONSTANTS, "hbar") and "\\" not in right.place.source.text
    if right.is_a("NUMBER") and (is_operator or takes_index or left.factor.is_a("NUMBER")):
        raise right.place.error(
            f"the number {right.place} could be a factor, or belong to what stands before it",
            "Put a factor first or write * before it. An index takes no space, and a list takes commas.",
        )
    bracket = _bracket(right)
    inner = lone_factor_in(bracket.items) if bracket else None
    if inner and inner.is_a("NUMBER") and is_operator and not right.scripts:
        raise right.place.error(
            f"{right.place} could be a factor, an index or the number of the equation",
            "Put a factor first, write an index as a subscript, or remove it.",
        )


def _check_function(left: Valued, right: Valued, reading: Reading) -> None:
    """A name before a bracket that holds no operator, as in ε(j) and g(2t)."""
    name, bracket = left.factor.name, _bracket(right.factor)
    is_index = is_scalar(left.value) and left.value.is_number  # as in j(L − j)
    if not name or not bracket or name in _CONSTANTS or is_index or not is_scalar(right.value):
        return
    place, inner = left.factor.place.to(bracket.place), lone_factor_in(bracket.items)
    is_glued = left.factor.place.end == bracket.place.start
    if is_glued and any(x.name == "t" and not x.scripts for x in factors_within(bracket, subscripts=False)):
        raise time_error(place, "seems to depend", "If it is a product, put a * before the bracket.")
    is_argument = inner and (inner.name or inner.is_a("NUMBER")) and not inner.powers
    if is_argument or (is_glued and len(name) > 1 and name not in GREEK):
        raise place.error(
            f"{place} could be a function, an index or a product",
            "Write a subscript for an index, or * for a product. The functions are sin, cos, exp, sqrt and the like.",
        )
    names = {x.name for x in factors_within(bracket) if not x.is_a("NUMBER")}
    if names and names <= reading.indices:  # as in ε(j + 1)
        reading.warn(f"{place} is read as a product. For one parameter at each index, write a subscript.")


def _check_missing_dagger(left: Valued, right: Valued, reading: Reading) -> None:
    """In g (p† q + h.c.) the only dagger on q is in the h.c."""
    if not reading.survey.has_conjugate or is_scalar(left.value) == is_scalar(right.value):
        return
    name = right.factor.name
    if is_scalar(left.value):
        letter, is_doubtful = left.factor, left.factor.name in LADDER_LETTERS and bool(name)
    else:
        letter, is_doubtful = right.factor, left.factor.has_dagger and len(name) == 1 and name.islower() and name != "i"
    if is_doubtful and letter.name not in reading.setting.values:
        reading.warn(f"{letter.place} is read as a parameter. To make it an operator, write it with a dagger once.")


def _bracket(factor: Factor) -> Group | None:
    return factor.base if isinstance(factor.base, Group) and factor.base.bracket in "([" else None
