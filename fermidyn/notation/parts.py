"""Named parts, as in H = H_0 + Σ_j h_j: which definition a name refers to."""

from fermidyn.algebra.modes import SPINS
from fermidyn.notation.context import TOP, Bound, Reading, Scope
from fermidyn.notation.labels import joined, subscript_indices
from fermidyn.notation.syntax import Definition, Factor, Sum, factors_within, spelling
from fermidyn.notation.vocabulary import INDEX_LETTERS


def find_part(use: Factor, scope: Scope, reading: Reading) -> tuple[Sum, Bound] | None:
    """The formula that defines a name, and the values that its indices take."""
    matches = []
    for definition in reading.survey.definitions.get(use.name, []):
        # V̂ = V n₁n₂ tells the part from the parameter by the hat alone.
        lacks_hat = "hat" in definition.name.styles and "hat" not in use.styles and use.name not in "HnN"
        if spelling(definition.name)[0] == spelling(use)[0] and not (lacks_hat and use.name in reading.survey.hatted):
            bound = _match(definition, use, scope, reading)
            matches += [] if bound is None else [(definition, bound)]
    matches = [match for match in matches if not match[1]] or matches
    if len(matches) > 1:
        lines = sorted({definition.name.place.line for definition, _ in matches})
        raise use.place.error(
            f"{use.place} is defined more than once, in line {' and '.join(map(str, lines[:5]))}",
            "Keep one definition, or give H with just its own parts.",
        )
    return (matches[0][0].body, matches[0][1]) if matches else None


def _match(definition: Definition, use: Factor, scope: Scope, reading: Reading) -> Bound | None:
    name = definition.name
    if _superscripts(name) and _superscripts(name) != _superscripts(use):
        return None
    if _subscripts(name, TOP, reading) == _subscripts(use, scope, reading):
        return {}
    formal, actual = (
        [index.value for index in subscript_indices(factor, where, reading, of_mode=True)]
        for factor, where in [(name, TOP), (use, scope)]
    )
    # Free letters side by side make a word, but the ij of V_{ij} = … are two indices.
    formal = [x for part in formal for x in (list(str(part)) if set(str(part)) <= INDEX_LETTERS else [part])]
    if len(formal) != len(actual):
        return None
    letters = INDEX_LETTERS.intersection(x.name for term in definition.body for x in factors_within(term))
    bound: Bound = {}
    for letter, value in zip(formal, actual):
        if letter in letters and (value in SPINS if letter == "sigma" else isinstance(value, int)):
            bound[str(letter)] = value
        elif letter != value:
            return None
    return bound


def _subscripts(name: Factor, scope: Scope, reading: Reading) -> list[str]:
    return [joined(script.content, scope, reading) for script in name.subscripts]


def _superscripts(name: Factor) -> list[str]:
    return [x.text for script in name.scripts_of("SUPER") for x in factors_within(script.content)]
