"""A start split into its parts on each level, without eigenvectors."""

from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import dataclass

from fermidyn.exact.packed import Packed
from fermidyn.exact.ring import Poly
from fermidyn.exact.sparse import Sparse


@dataclass(frozen=True, eq=False)
class Projections:
    """(E − H)⁻¹ φ = q(E)/m(E), so that P_E φ = q(E)/m′(E) on each root of m.

    Component k of q is signs[k] · numerators[lumps[k]].
    """

    minimal: Poly  # m, monic in E
    numerators: tuple[Packed, ...]
    lumps: list[int]
    signs: list[int]  # 1, −1, or 0 where the component stays empty


def project(matrix: Sparse, start: Mapping[int, Poly], executor: Executor | None = None) -> Projections:
    """The proved minimal polynomial of the matrix on a start with whole coefficients, and q by Horner's rule."""
    ring, size = matrix.ring, matrix.size
    entries = list(zip(matrix.rows.tolist(), matrix.columns.tolist(), matrix.which.tolist(), matrix.factors.tolist()))

    def times(vector: list[Poly]) -> list[Poly]:
        result = [ring.zero] * size
        for row, column, which, factor in entries:
            result[row] = result[row] + factor * matrix.coefficients[which] * vector[column]
        return [ring.reduce(x) for x in result]

    columns = [[ring.one * (j == k) for j in range(size)] for k in range(size)]
    minimal, q = ring.one, [ring.zero] * size
    for step in range(1, size + 1):
        q = [x * ring.E + sum(columns[k][j] * c for k, c in start.items()) for j, x in enumerate(q)]
        columns = [times(column) for column in columns]
        c = -sum(columns[k][k] for k in range(size)) / step
        minimal = minimal * ring.E + c
        for k in range(size):
            columns[k][k] += c
    q, common = [ring.reduce(x) for x in q], minimal
    for x in q:
        common = common.gcd(x)
    return Projections(minimal / common, tuple(Packed(x / common) for x in q), list(range(size)), [1] * size)
