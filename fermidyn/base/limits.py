"""The sizes past which a job is refused at once, so that nothing runs for days."""

from dataclasses import dataclass, fields
from numbers import Real

from fermidyn.base.errors import InputError, LimitError, listing, suggestion

# The way out of a job whose exact answer is too large.
SERIES = "`series` gives the short-time expansion of a model of any size."


@dataclass(slots=True)
class Limits:
    """Raise one by assignment, as in `fermidyn.limits.kets = 500_000`. The manual has the table."""

    characters: int = 2_000_000  # of one text or file
    nesting: int = 100  # brackets and macros within each other
    terms: int = 200_000  # of an operator, a sum or a product being expanded
    power: int = 1_000  # the exponent of an operator or a symbol
    digits: int = 10_000  # of a number that is read, or asked for
    matrix_modes: int = 10  # of a 2^N matrix
    kets: int = 100_000  # that H reaches from one start
    entries: int = 5_000_000  # of H between those kets
    levels: int = 1_000  # that take part in one start
    coefficients: int = 60_000_000  # in the polynomials of one answer
    operations: int = 200_000_000_000  # multiplications modulo primes, to find the levels of one start
    starts: int = 4_096  # basis starts that a fractional or symbolic start is a mixture of
    bilinear_modes: int = 48  # among which `conserved` looks for every integral of degree 2
    times: int = 10_000_000  # in one table or plot

    def __setattr__(self, name: str, value: float) -> None:
        names = [field.name for field in fields(self)]
        if name not in names:
            raise InputError(f"there is no limit named {name}.{suggestion(name, names)} They are: {listing(names)}.")
        if isinstance(value, bool) or not isinstance(value, Real) or value % 1 != 0 or value < 1:
            raise InputError(f"the limit {name} has to be a positive whole number, not {value!r}.")
        object.__setattr__(self, name, int(value))


limits = Limits()


def check_limit(name: str, size: int, cause: str, way_out: str = "") -> None:
    """Refuse a size past the named limit. `cause` is a clause such as "the sum has 10,000,000 terms"."""
    limit = getattr(limits, name)
    if size > limit:
        raise LimitError(
            f"{cause}; the limit is {limit:,}.\n{way_out}{' ' if way_out else ''}"
            f"To raise the limit, set fermidyn.limits.{name} or pass --limit {name}=N."
        )
