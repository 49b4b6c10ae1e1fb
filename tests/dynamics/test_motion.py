import pytest
import sympy as sp
from reference import hc, n
from sympy import I, cos, exp, sin

import fermidyn as fd
from fermidyn import t

J, U = sp.symbols("J U", real=True)
a1, a2 = fd.fermion(1), fd.fermion(2)


def test_an_interaction_makes_the_phase_depend_on_the_neighbour():
    assert fd.heisenberg(U * n(a1) * n(a2), a1) == a1 * (1 - n(a2)) + exp(-I * U * t) * a1 * n(a2)


def test_the_canonical_relations_survive_in_time():
    H = J * hc(a1.H * a2) + U * n(a1) * n(a2) + n(a1)
    first, second = fd.heisenberg(H, a1), fd.heisenberg(H, a2)
    assert fd.anticommutator(first, first.H) == 1
    assert fd.anticommutator(first, second.H) == 0


def test_a_matrix_in_gives_a_matrix_out():
    A1, A2 = fd.annihilators(2)
    H = J * (A1.H * A2 + A2.H * A1)
    assert fd.heisenberg(H, A1) == fd.heisenberg(H, "a1") == A1 * cos(J * t) - I * A2 * sin(J * t)
    assert fd.commutator(H, a1) == fd.commutator(H, A1) == -J * A2
    assert fd.commutator(sp.eye(3), sp.ones(3)) == sp.zeros(3)


def test_two_texts_are_read_with_each_others_species():
    c = fd.fermion(1, name="c")
    assert fd.commutator("n1", "c1†") == c.H
    assert fd.commutator("c1", "n1") == c


def test_it_prints_as_a_person_would_write_it():
    assert str(fd.equation_of_motion("λ (a1† n2 + h.c.)", "a1")) == "iλ (2 N1 − 1) N2"
    assert str(fd.heisenberg("λ (a2 a1† + a1 a2†)", "a1")) == "a1 cos λt + i a2 sin λt"


def test_an_operator_on_another_mode_is_refused():
    with pytest.raises(fd.UnknownNameError, match="a2, which is not a mode of H"):
        fd.heisenberg(U * n(a1), a2)
