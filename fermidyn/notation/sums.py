"""What a sum runs over: ranges, lists, spins, sites and bonds."""

import operator
from collections.abc import Sequence
from dataclasses import dataclass, field

from fermidyn.algebra.modes import SPINS
from fermidyn.base.limits import check_limit
from fermidyn.notation.context import Bound, Reading, Scope
from fermidyn.notation.labels import index_name, indices, whole_number
from fermidyn.notation.lattices import FORMS, Lattice
from fermidyn.notation.places import Place, span
from fermidyn.notation.syntax import (
    BigSum,
    Factor,
    Group,
    Item,
    Sum,
    Term,
    braced,
    factors_within,
    lone_factor,
    only_sum,
    unbraced,
)
from fermidyn.notation.vocabulary import GREEK

_RELATIONS = {"<": operator.lt, "≤": operator.le, ">": operator.gt, "≥": operator.ge, "≠": operator.ne}
_RANGE = "Write it as in j=1 below the sum and L above, as a list such as α=L,R, or as 1 ≤ i < j ≤ L."


@dataclass
class _Limits:
    """The limits of one sum, while they are read."""

    big: BigSum
    scope: Scope
    reading: Reading
    names: dict[str, Factor] = field(default_factory=dict)  # the new indices
    choices: dict[tuple[str, ...], Sequence[tuple[int | str, ...]] | range] = field(default_factory=dict)
    lowest: dict[str, int] = field(default_factory=dict)
    highest: dict[str, int] = field(default_factory=dict)
    conditions: list[tuple[Sum, str, Sum]] = field(default_factory=list)
    over_sites: set[str] = field(default_factory=set)


def scopes_of(big: BigSum, scope: Scope, reading: Reading) -> list[Scope]:
    """One scope for each term of a sum."""
    below, above = ([x for x in big.scripts if (x.kind == "SUB") == wanted] for wanted in (True, False))
    if len(below) != 1 or len(above) > 1 or any(x.kind == "MARK" for x in above):
        raise big.place.error("the sum does not say what it runs over", _RANGE)
    limits = _Limits(big, scope, reading)
    end = whole_number(only_sum(above[0].items), scope, reading) if above else None
    _read_items(list(below[0].items), end, limits)
    _fill_in(end, limits)
    repeats = scope.repeats
    for choices in limits.choices.values():
        repeats *= max(choices.stop - choices.start, 0) if isinstance(choices, range) else len(choices)
        check_limit("terms", repeats, f"the sum {big.place} has {repeats:,} terms")
    rows: list[Bound] = [dict(scope.bound)]
    for names, choices in limits.choices.items():
        tuples = [(x,) for x in choices] if isinstance(choices, range) else choices
        rows = [row | dict(zip(names, values)) for row in rows for values in tuples]
    reading.indices |= limits.names.keys()
    inner = scope._replace(over_sites=scope.over_sites | limits.over_sites, repeats=repeats)
    scopes = (inner._replace(bound=row) for row in rows)
    return [x for x in scopes if all(_holds(*condition, x, reading) for condition in limits.conditions)]


def _holds(left: Sum, relation: str, right: Sum, scope: Scope, reading: Reading) -> bool:
    if relation == "≠":  # also for spins and words
        return _values(left, scope, reading) != _values(right, scope, reading)
    return bool(_RELATIONS[relation](whole_number(left, scope, reading), whole_number(right, scope, reading)))


def _values(terms: Sum, scope: Scope, reading: Reading) -> list[int | str]:
    return [x.value for x in indices(braced(terms), scope, reading, of_mode=True)]


def _read_items(items: list[Item], end: int | None, limits: _Limits) -> None:
    waiting: list[str] = []  # the i of i,j=1
    while items:
        item = items.pop(0)
        if not item.relations:
            waiting += _declare(item.sides[0], limits)
            continue
        has_values = item.relations[-1] in "=∈"
        chain = item.sides[:-1] if has_values else item.sides
        names = [_chain_names(side, limits, is_edge=not has_values) for side in chain]
        if not any(names) and has_values or set(item.relations[: len(chain) - 1]) - _RELATIONS.keys():
            raise item.place.error(f"{item.place} is not a range that can be read", _RANGE)
        limits.conditions += zip(chain, item.relations, chain[1:])
        if has_values:
            own = [name for some in names for name in some]
            alike = [x for x in waiting if (limits.names[x].name in GREEK) == (limits.names[own[-1]].name in GREEK)]
            listed = [item.sides[-1]]
            while end is None and item.relations[-1] == "=" and items and _continues_list(items[0]):
                listed.append(items.pop(0).sides[0])
            _give_values(alike + own, item, listed, end, limits)
            waiting = []
        else:
            _give_bounds(item, names, limits)


def _continues_list(item: Item) -> bool:
    factor = lone_factor(item.sides[0])
    ends = item.comma and item.comma.text == ";"
    return not (ends or item.relations or (factor and (factor.name == "sigma" or isinstance(factor.base, Group))))


def _declare(terms: Sum, limits: _Limits) -> list[str]:
    """New indices, as in ij, σσ′ or ⟨ij⟩σ."""
    if len(terms) > 1 or terms[0].sign < 0:
        raise span(terms).error("this is not an index", _RANGE)
    names = []
    for factor in map(unbraced, terms[0].factors):
        if isinstance(factor.base, Group) and factor.base.bracket == "⟨" and not factor.scripts:
            inside = [x for item in factor.base.items for term in only_sum((item,)) for x in term.factors]
            if len(inside) != 2 or not all(unbraced(x).name for x in inside):
                raise factor.place.error(
                    f"{factor.place} is not a pair of nearest neighbours",
                    "Write ⟨i,j⟩. For other pairs give the bonds as the lattice, or use an index such as j+2.",
                )
            pair = tuple(_new_index(unbraced(x), limits) for x in inside)
            limits.choices[pair] = _lattice(factor.place, limits).bonds
            limits.over_sites |= set(pair)
        else:
            names.append(_new_index(factor, limits))
    return names


def _new_index(factor: Factor, limits: _Limits) -> str:
    is_letter = (len(factor.name) == 1 and factor.name.isalpha()) or factor.name in GREEK
    if not is_letter or factor.joint or set(factor.marks) - {"'"} or factor.powers:
        raise factor.place.error(f"{factor.place} cannot be the index of a sum", _RANGE)
    name = index_name(factor, limits.reading)
    if name in limits.names or name in limits.scope.bound:
        raise factor.place.error(f"{factor.place} is summed over twice", "Use another letter for one of the two.")
    limits.names[name] = factor
    return name


def _chain_names(side: Sum, limits: _Limits, is_edge: bool) -> list[str]:
    """The indices of this sum that one side of a relation names. In j < L the L is no index."""
    factor = lone_factor(side)
    if not is_edge and not (factor and index_name(unbraced(factor), limits.reading) in limits.names):
        return _declare(side, limits)
    if not factor or not (factor := unbraced(factor)).name:
        return []
    name = index_name(factor, limits.reading)
    if name in limits.names:
        return [name]
    is_given = name in limits.scope.bound or name in limits.reading.setting.values or name[0].isupper()
    return [] if is_given or factor.name in "↑↓" else [_new_index(factor, limits)]


def _give_values(names: list[str], item: Item, listed: list[Sum], end: int | None, limits: _Limits) -> None:
    scope, reading = limits.scope, limits.reading
    names = [name for name in names if limits.names[name].name != "sigma" or name == names[-1] or end is None]
    if item.relations[-1] == "=" and end is not None:
        limits.lowest |= dict.fromkeys(names, whole_number(listed[0], scope, reading))
        return
    if item.relations[-1] == "∈":
        braces = lone_factor(listed[0])
        if not (braces and isinstance(braces.base, Group) and braces.base.bracket in "{⦃" and not braces.scripts):
            raise item.place.error(f"the set in {item.place} is not spelled out", "List it, as in j ∈ \\{1,3\\}.")
        listed = [only_sum((x,)) for x in braces.base.items]
    signs = SPINS if limits.names[names[-1]].name in ("sigma", "s") else ("+", "-")
    values = _listed_values(listed, signs, scope, reading)
    if len(set(values)) < len(values):
        raise item.place.error("the list holds a value twice", "List each value once.")
    if len(values) == 1 and item.relations[-1] == "=":
        raise item.place.error(f"the sum from {item.place} has no end", _RANGE)
    limits.choices |= {(name,): [(value,) for value in values] for name in names}


def _listed_values(listed: list[Sum], signs: Sequence[str], scope: Scope, reading: Reading) -> list[int | str]:
    values: list[int | str] = []
    for before, terms in zip([None, *listed], listed):
        first, *rest = terms[0].factors
        if first.name == "±" and len(terms) == 1:
            size = whole_number((Term(1, tuple(rest), first.place),), scope, reading)
            values += [size, -size] if rest else signs
        elif before and before[0].factors[0].is_a("DOTS"):
            last, numbers = whole_number(terms, scope, reading), [x for x in values[-2:] if isinstance(x, int)]
            step = numbers[1] - numbers[0] if len(numbers) == 2 else 1
            if not numbers or step < 1 or (last - numbers[-1]) % step:
                raise first.place.error("the dots do not lead to this value", "Write the list as in 1, 3, …, 9.")
            check_limit("terms", (last - numbers[0]) // step, "the list of a sum has too many terms")
            values = [x for x in values if not isinstance(x, int) or x <= last]
            values += range(numbers[-1] + step, last + 1, step)
        elif not (first.is_a("DOTS") and len(terms) == 1 and not rest and terms is not listed[-1]):
            found = _values(terms, scope, reading)
            if len(found) != 1 and found != list(SPINS):
                raise terms[0].place.error(f"{terms[0].place} is not one value", "Put commas between the values.")
            values += found
    return values


def _give_bounds(item: Item, names: list[list[str]], limits: _Limits) -> None:
    """From 1 ≤ i < j ≤ L, the lowest and highest values of i and j. The conditions then sift them."""
    rising, falling = (set(item.relations) <= set(x) for x in ("<≤", ">≥"))
    own = [name for some in names for name in some]
    for k, bounds in (
        [(0, limits.lowest), (-1, limits.highest)] if rising else [(0, limits.highest), (-1, limits.lowest)]
    ):
        letters = {index_name(x, limits.reading) for term in item.sides[k] for x in factors_within(term) if x.name}
        # In a sum over j > i inside another, i only narrows the lattice.
        only_narrows = limits.reading.setting.lattice and letters & limits.scope.bound.keys()
        if (rising or falling) and not letters & limits.names.keys() and not only_narrows:
            bounds |= dict.fromkeys(own, whole_number(item.sides[k], limits.scope, limits.reading))


def _fill_in(end: int | None, limits: _Limits) -> None:
    """Give a range to each index that has none yet."""
    lattice = limits.reading.setting.lattice
    for name, factor in limits.names.items():
        if any(name in names for names in limits.choices):
            continue
        has_bounds = name in limits.lowest or name in limits.highest
        if factor.name == "sigma":
            is_spin = end is None or len(limits.names) > 1
        else:  # as in a sum over ⟨ij⟩ and s, but not over p, q, r and s
            is_spin = factor.name == "s" and end is None and "r" not in limits.names
            is_spin &= not lattice or len(limits.names) > 1
        if is_spin and not has_bounds:
            if factor.name == "s":
                limits.reading.warn(f"{factor.place} is summed over both spins. Give it a range if it is no spin.")
            limits.choices[name,] = [(spin,) for spin in SPINS]
            continue
        highest = limits.highest.get(name, end)
        if highest is None:
            if factor.name in GREEK and factor.name != "ell":
                raise factor.place.error(f"the sum over {factor.place} has no range", _RANGE)
            highest = _lattice(factor.place, limits).size
            limits.over_sites.add(name)
        limits.choices[name,] = range(limits.lowest.get(name, 1), highest + 1)
    if not limits.names:
        raise limits.big.place.error("the sum has no index of its own", _RANGE)


def _lattice(place: Place, limits: _Limits) -> Lattice:
    if not limits.reading.setting.lattice:
        raise place.error(
            f"the sum over {place} needs a lattice",
            f"Give one with --lattice or lattice=: {FORMS}. Or give the sum a range.",
        )
    return limits.reading.setting.lattice
