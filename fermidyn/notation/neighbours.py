"""Factors side by side that may not be the product that they seem."""

from fermidyn.base.errors import TimeDependenceError
from fermidyn.notation.context import Reading
from fermidyn.notation.equations import STATIC_ONLY
from fermidyn.notation.nodes import Value, is_scalar
from fermidyn.notation.syntax import Factor, Group, factors_within, lone_factor, lone_sum
from fermidyn.notation.vocabulary import GREEK, LADDER_LETTERS


def check_call(left: Factor, right: Factor) -> None:
    """Refuse λ(t) and ε(j), before either factor is read."""
    bracket = right.base
    if not left.name or right.joint or not isinstance(bracket, Group) or bracket.bracket not in "([":
        return
    place = left.place.to(bracket.place)
    inner = lone_factor(lone_sum(bracket.items))
    if inner and inner.name == "t" and not inner.scripts:
        raise place.error(f"{place} depends on time", STATIC_ONLY, TimeDependenceError)


def check_pair(left: Factor, before: Value, right: Factor, after: Value, reading: Reading) -> None:
    """Look at two factors with no sign between them."""
    place = left.place.to(right.place)
    if left.joint == "/" and is_scalar(after):
        raise place.error(
            "it is unclear where the divisor ends",
            f"Write /({place}) to divide by both, or put a * before {right.place}.",
        )
    bracket = right.base if isinstance(right.base, Group) and right.base.bracket in "([" else None
    inner = lone_factor(lone_sum(bracket.items)) if bracket else None
    takes_index = not (is_scalar(before) and _is_latex_product(left)) if left.name else not is_scalar(before)
    if right.is_a("NUMBER") and (takes_index or left.is_a("NUMBER")):
        raise right.place.error(
            f"the number {right.place} could be a factor, or belong to what stands before it",
            "Put a factor first or write * before it. An index takes no space, and a list takes commas.",
        )
    if inner and inner.is_a("NUMBER") and not is_scalar(before) and not right.scripts:
        raise right.place.error(
            f"{right.place} could be a factor, an index or the number of the equation",
            "Put a factor first, write an index as a subscript, or remove it.",
        )
    if bracket and left.name and left.name not in ("i", "I", "pi") and is_scalar(after):
        _check_function(left, bracket, inner, before)
        names = {x.name for x in factors_within(bracket) if not x.is_a("NUMBER")}
        if names and names <= reading.indices and left.name not in reading.indices:  # as in ε(j + 1)
            reading.warn(f"{place} is read as a product. For one parameter at each index, write a subscript.")
    if reading.survey.has_conjugate and is_scalar(before) != is_scalar(after):
        # In g (p† q + h.c.) the only dagger on q is in the h.c.
        is_small = len(right.name) == 1 and right.name.islower() and right.name != "i"
        letter = left if is_scalar(before) else right
        looks_like_operator = (
            left.name in LADDER_LETTERS and right.name if letter is left else left.has_dagger and is_small
        )
        if looks_like_operator and letter.name not in reading.setting.values:
            reading.warn(f"{letter.place} is read as a parameter. To make it an operator, write it with a dagger once.")


def _is_latex_product(left: Factor) -> bool:
    """Whether a number after this name is plainly a factor, as in i2π and \\hbar 2\\pi."""
    return left.name in ("i", "I", "pi", "hbar") or "\\" in left.place.source.text


def _check_function(name: Factor, bracket: Group, inner: Factor | None, value: Value) -> None:
    place = name.place.to(bracket.place)
    is_glued = name.place.end == bracket.place.start
    is_word = len(name.name) > 1 and name.name not in GREEK
    holds_t = any(x.name == "t" and not x.scripts for x in factors_within(bracket, subscripts=False))
    is_argument = inner and (inner.name or inner.is_a("NUMBER")) and not inner.scripts_of("SUPER", "POWER")
    if is_scalar(value) and value.is_number:  # an index, as in j(L − j)
        return
    if is_glued and holds_t:
        raise place.error(
            f"{place} seems to depend on time",
            f"{STATIC_ONLY} If it is a product, put a * before the bracket.",
            TimeDependenceError,
        )
    if is_argument or (is_glued and is_word):
        raise place.error(
            f"{place} could be a function, an index or a product",
            "Write a subscript for an index, or * for a product. The functions are sin, cos, exp, sqrt and the like.",
        )
