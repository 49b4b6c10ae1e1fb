"""Lattices: sites numbered from 1, and the bonds between them."""

import re
from dataclasses import dataclass

from fermidyn.base.errors import NotationError, suggestion
from fermidyn.base.limits import check_limit

FORMS = "chain:L, ring:L, square:LxM, torus:LxM, or bonds such as 1-2,2-3"
_DIMENSIONS = {"chain": 1, "ring": 1, "square": 2, "torus": 2}


@dataclass(frozen=True)
class Lattice:
    text: str
    kind: str  # a key of _DIMENSIONS, or "bonds"
    size: int
    bonds: tuple[tuple[int, int], ...]  # each once

    @property
    def is_line(self) -> bool:
        """Whether j + 1 is the site next to j."""
        return _DIMENSIONS.get(self.kind) == 1


def read_lattice(text: str) -> Lattice:
    """A lattice from one of FORMS. The sites of square:LxM are numbered row by row, in L rows of M."""
    if not isinstance(text, str):
        raise NotationError(f"a lattice is text, not {type(text).__name__}.\nWrite {FORMS}.")
    plain = re.sub(r"\s*([-:x,])\s*", r"\1", text.strip().lower().translate(str.maketrans("×–−;", "x--,")))
    if re.fullmatch(r"[0-9]{1,9}-[0-9]{1,9}([,\s]+[0-9]{1,9}-[0-9]{1,9})*,?", plain):
        return _from_bonds([(int(i), int(j)) for i, j in re.findall(r"(\d+)-(\d+)", plain)])
    kind, _, sizes = plain.partition(":")
    if kind not in _DIMENSIONS or not re.fullmatch("x".join(["[0-9]{1,30}"] * _DIMENSIONS[kind]), sizes):
        near = "" if kind in _DIMENSIONS else suggestion(kind[:20], _DIMENSIONS)
        raise NotationError(f"the lattice {text[:60]!r} is not known.{near}\nWrite {FORMS}.")
    rows, columns = [1, *map(int, sizes.split("x"))][-2:]
    size, closed = rows * columns, kind in ("ring", "torus")
    check_limit("terms", size, f"the lattice has {size:,} sites")
    if size < 1 + closed:
        raise NotationError(f"the lattice {plain} has too few sites.\nGive it {1 + closed} or more.")
    bonds = []
    for site in range(size):
        row, column = divmod(site, columns)
        # Two sites that close on each other still share just one bond.
        if column + 1 < columns or (closed and columns > 2):
            bonds.append((site + 1, row * columns + (column + 1) % columns + 1))
        if row + 1 < rows or (closed and rows > 2):
            bonds.append((site + 1, (row + 1) % rows * columns + column + 1))
    return Lattice(plain, kind, size, tuple(bonds))


def _from_bonds(bonds: list[tuple[int, int]]) -> Lattice:
    seen = set()
    for i, j in bonds:
        if i == j or 0 in (i, j):
            raise NotationError(f"{i}-{j} is not a bond.\nJoin two different sites, numbered from 1.")
        if frozenset((i, j)) in seen:
            raise NotationError(f"the bond {i}-{j} is listed twice.\nList each bond once.")
        seen.add(frozenset((i, j)))
    size = max(map(max, bonds))
    check_limit("terms", size, f"the lattice has {size:,} sites")
    return Lattice(",".join(f"{i}-{j}" for i, j in bonds), "bonds", size, tuple(bonds))
