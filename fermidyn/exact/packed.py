"""Large polynomials as values: hashable, comparable and fit to pickle, and never turned into sympy trees unasked."""

from typing import Any

from flint import fmpq

from fermidyn.exact.ring import Poly, context, plain_terms


class Packed:
    """A polynomial in E and a ring's generators."""

    def __init__(self, poly: Poly) -> None:
        self.poly = poly

    @property
    def size(self) -> int:
        """The number of terms."""
        return len(self.poly)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Packed) and self.poly.context() is other.poly.context() and self.poly == other.poly

    def __hash__(self) -> int:
        return hash((self.size, self.poly.degrees(), self.poly.leading_coefficient() if self.poly else 0))

    def __reduce__(self) -> tuple[Any, ...]:
        return _restore, (self.poly.context().nvars() - 1, plain_terms(self.poly))


def _restore(count: int, terms: dict[tuple[int, ...], tuple[int, int]]) -> Packed:
    return Packed(context(count).from_dict({powers: fmpq(*c) for powers, c in terms.items()}))
