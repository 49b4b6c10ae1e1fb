import pytest
import reference
import sympy as sp
from reference import hc, n
from sympy import I, sqrt

import fermidyn as fd

J, U = sp.symbols("J U", real=True)


def test_a_hubbard_model_conserves_its_spin():
    up, down = ([fd.fermion(j, spin, name="c") for j in range(3)] for spin in ("up", "down"))
    H = sum(J * hc(c[j].H * c[j - 1]) for c in (up, down) for j in range(3)) + U * sum(
        map(lambda u, d: n(u) * n(d), up, down)
    )
    raising = sum(u.H * d for u, d in zip(up, down))
    assert fd.conserved(H) == (sum(map(n, up)), sum(map(n, down)), hc(raising), hc(I * raising))


def test_a_kitaev_chain_has_a_majorana_at_each_end():
    a = reference.symbolic_ladders(6)
    H = J * sum(hc(a[j] * a[j + 1] - a[j].H * a[j + 1]) for j in range(5))
    assert fd.conserved(H)[:2] == (hc(a[0]), hc(I * a[5]))


def test_coefficients_may_be_irrational_but_hold_no_parameter():
    a1, a2, a3 = reference.symbolic_ladders(3)
    H = J * hc(a2.H * (a1 + sqrt(2) * a3)) + U * n(a2)
    dark = sp.Matrix([[x.matrix(3)[1, 0], x.matrix(3)[4, 0]] for x in fd.conserved(H)[1:3]])
    assert dark.rank() == 1
    assert (dark * sp.Matrix([1, sqrt(2)])).expand().is_zero_matrix


def test_number_sums_of_hundreds_of_modes():
    a = reference.symbolic_ladders(300)
    H = sum(J * hc(a[j].H * a[j + 2]) + U * n(a[j]) * n(a[j + 1]) for j in range(298))
    with pytest.warns(fd.FermidynWarning, match="bilinear_modes"):
        assert fd.conserved(H) == (sum(map(n, a[::2])), sum(map(n, a[1::2])))


def test_a_matrix_gives_matrices():
    a1, a2 = fd.annihilators(2)
    assert fd.conserved(J * (a1.H * a2 + a2.H * a1))[0] == a1.H * a1 + a2.H * a2
