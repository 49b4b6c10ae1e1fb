import pickle

import pytest
from blocks import J, block_of, from_sympy, path, spinless
from flint import acb, fmpq

from fermidyn.exact.packed import Digits, Packed
from fermidyn.exact.projections import project
from fermidyn.exact.ring import context
from fermidyn.exact.values import coefficients_at

E, x, y, i = context(3).gens()


@pytest.fixture(scope="module")
def rows():
    found = project(*block_of(spinless(8), (1, 0) * 4)).numerators[::9]
    assert all(isinstance(q, Digits) for q in found)
    return found


@pytest.mark.parametrize("poly", [0 * E, E**0, -(E**2) * x / 3 + 10**5000 * i - y])
def test_a_polynomial_survives_pickling(poly):
    again = pickle.loads(pickle.dumps(Packed(poly)))
    assert again.poly == poly and again == Packed(poly) and hash(again) == hash(Packed(poly))


def test_the_way_of_storing_makes_no_difference(rows):
    plain = [Packed(q.poly) for q in rows]
    assert len({*rows, *plain, *pickle.loads(pickle.dumps(rows))}) == len(rows)
    assert sorted(rows) == sorted(plain)


def test_the_rows_of_a_chain_have_different_hashes():
    """They are Chebyshev polynomials, which repeat their values at small whole numbers."""
    assert len({q.checksum for q in project(*from_sympy(path([J] * 39), [1])).numerators}) == 40


def test_equal_checksums_are_not_taken_for_equality():
    assert Packed(x) != Packed(y) and (Packed(x) < Packed(y)) != (Packed(y) < Packed(x))
    assert Packed(context(1).constant(1)) != Packed(context(2).constant(1))


@pytest.mark.parametrize("point", [(fmpq(-3, 7), fmpq(10**20 + 1, 10**19)), (fmpq(0), fmpq(2)), (fmpq(1), fmpq(0))])
def test_coefficients_at_an_exact_point(rows, point):
    polys = [*rows, Packed(rows[0].poly), Packed(0 * E)]
    for q, found in zip(polys, coefficients_at(polys, [*point, acb(0, 1)], 43), strict=True):
        assert sum(c * E**k for k, c in enumerate(found)) == q.poly.subs(dict(enumerate(point, 1)))


def test_coefficients_at_a_ball_hold_the_exact_ones(rows):
    polys = [*rows, Packed(rows[0].poly)]
    exact = coefficients_at(polys, [fmpq(1, 3), fmpq(-2, 5), acb(0, 1)], 42)
    balls = coefficients_at(polys, [acb(1) / 3, fmpq(-2, 5), acb(0, 1)], 42)
    for got, want in zip(sum(balls, []), sum(exact, []), strict=True):
        assert acb(got).overlaps(acb(want)) and acb(got).rad() <= 1e-6 * abs(acb(want))
    assert coefficients_at([Packed(E * x * i + 2)], [fmpq(3), fmpq(0), acb(0, 1)], 2) == [[2, acb(0, 3)]]
