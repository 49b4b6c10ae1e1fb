"""An operator's label, and where it lies on the lattice."""

from fermidyn.notation.context import Reading, Scope
from fermidyn.notation.labels import Index, subscript_indices
from fermidyn.notation.nodes import Label
from fermidyn.notation.syntax import Factor


def mode_label(factor: Factor, scope: Scope, reading: Reading) -> Label | None:
    """An operator's label, or None past the end of a chain."""
    if {"tilde", "bar"} & set(factor.styles) or "'" in factor.marks:
        raise factor.place.error(
            f"{factor.place} is an operator with an accent or a prime", "Give that species a letter of its own."
        )
    found = subscript_indices(factor, scope, reading, of_mode=True)
    if sum(bool(scope.over_sites.intersection(index.letters)) for index in found) > 1:
        raise factor.place.error(
            f"two indices of {factor.place} run over the lattice, whose sites have one number each",
            "Give one of the two a range, as in α=1,2.",
        )
    if any(_is_outside(index, factor, scope, reading) for index in found):
        return None
    return tuple(index.value for index in found)


def _is_outside(index: Index, factor: Factor, scope: Scope, reading: Reading) -> bool:
    lattice = reading.setting.lattice
    if not (lattice and index.letters and isinstance(index.value, int)):
        return False
    is_outside = not 1 <= index.value <= lattice.size
    if not index.computed:
        if is_outside:
            reading.off_lattice.setdefault(index.letters[0], factor.place)
        return False
    on_sites = bool(scope.over_sites.intersection(index.letters))
    if not lattice.is_line:
        if on_sites:
            raise factor.place.error(
                f"on the lattice {lattice.text[:30]} a site has no next one", "Sum over the bonds with ⟨i,j⟩."
            )
        return False
    if on_sites and index.scaled:
        raise factor.place.error(
            f"in {factor.place} the index counts cells, but a sum with no range runs over all sites",
            "Give the sum a range, as in j=1 to L/2.",
        )
    reading.shifted.update(index.letters[:1])
    if is_outside and not on_sites:
        reading.warn(f"terms in which {factor.place} lies past the end of {lattice.text} are left out.")
    return is_outside
