"""Every result of F. Bagarello, "Matrix computations for the dynamics of fermionic systems", symbolically.

Expected values are the printed ones. Where the print is wrong, the test shows that too. Starts list mode 1 first.
"""

import itertools
import runpy
from pathlib import Path

import pytest
import sympy as sp
from sympy import I, Matrix, Rational, cos, exp, sin, sqrt

import fermidyn as fd
from fermidyn import t

lam, omega = sp.symbols("lambda omega", real=True)
C, S = cos(lam * t), sin(lam * t)
r2, r3, r6 = (1 / sqrt(k) for k in (2, 3, 6))


def hamiltonian(section, a):
    """The same expression serves matrices and operators."""
    a1, a2, a3 = (*a, None)[:3]
    if section == "3.1":
        return lam * (a2 * a1.H + a1 * a2.H)
    if section == "3.2":
        return lam * (a2 * a1.H + a1 * a2.H + a3 * a1.H + a1 * a3.H + a3 * a2.H + a2 * a3.H)
    if section == "4.1":
        return lam * (a1.H * a2.H * a2 + a2.H * a2 * a1)
    cubic = lam * (a1.H * a2.H * a3 + a3.H * a2 * a1)
    return cubic if section == "4.2" else omega * (a1.H * a1 + a2.H * a2 + a3.H * a3) + cubic


SIZE = {"3.1": 2, "3.2": 3, "4.1": 2, "4.2": 3, "4.3": 3}
a1, a2, a3 = (fd.fermion(j) for j in (1, 2, 3))
N1, N2, N3 = (a.H * a for a in (a1, a2, a3))
OPERATOR = {section: hamiltonian(section, (a1, a2, a3)) for section in SIZE}
MATRIX = {section: hamiltonian(section, fd.annihilators(size)) for section, size in SIZE.items()}


def same(x, y):
    difference = Matrix([x - y]).applyfunc(lambda entry: sp.cancel(sp.expand(sp.sympify(entry).rewrite(exp))))
    return difference.is_zero_matrix is True


def sparse(size, entries):
    """A matrix from entries that are numbered from 1, as in print."""
    return Matrix(size, size, lambda i, j: entries.get((i + 1, j + 1), 0))


def b(section, j):
    return fd.annihilators(SIZE[section])[j - 1] * fd.propagator(MATRIX[section])


def test_the_annihilators_are_the_printed_tensor_products():
    one, plus, z = sp.eye(2), Matrix([[0, 1], [0, 0]]), sp.diag(1, -1)
    product = sp.kronecker_product
    assert fd.annihilators(2) == (sparse(4, {(1, 2): 1, (3, 4): 1}), sparse(4, {(1, 3): 1, (2, 4): -1}))
    assert fd.annihilators(3) == (product(one, one, plus), product(one, plus, z), product(plus, z, z))


def test_the_basis_is_numbered_as_in_section_2():
    assert [fd.basis_state(x) for x in [(0, 0), (1, 0), (0, 1), (1, 1)]] == [sp.eye(4)[:, j] for j in range(4)]
    assert fd.basis_state((0, 1, 0, 1, 1)) == sp.eye(32)[:, 0b11010]


HOPS = {(2, 3): 1, (2, 5): 1, (3, 5): 1, (4, 6): 1, (4, 7): -1, (6, 7): 1}
PRINTED = {
    "3.1": (lam * sparse(4, {(2, 3): -1, (3, 2): -1}), [0, 0, -1, 1]),
    "3.2": (-lam * (sparse(8, HOPS) + sparse(8, HOPS).T), [0, 0, -2, -1, -1, 1, 1, 2]),
    "4.1": (lam * sparse(4, {(3, 4): 1, (4, 3): 1}), [0, 0, -1, 1]),
    "4.2": (lam * sparse(8, {(4, 5): 1, (5, 4): 1}), [0] * 6 + [-1, 1]),
}
INVERSE_U = {
    "3.1": Matrix([[0, 1, 0, 0], [0, 0, r2, -r2], [0, 0, r2, r2], [1, 0, 0, 0]]),
    "3.2": Matrix(
        [
            [0, 1, 0, 0, 0, 0, 0, 0],
            [0, 0, r3, 0, 0, -r2, -r6, 0],
            [0, 0, r3, 0, 0, 0, 2 * r6, 0],
            [0, 0, 0, -r2, r6, 0, 0, r3],
            [0, 0, r3, 0, 0, r2, -r6, 0],
            [0, 0, 0, 0, 2 * r6, 0, 0, -r3],
            [0, 0, 0, r2, r6, 0, 0, r3],
            [1, 0, 0, 0, 0, 0, 0, 0],
        ]
    ),
    "4.1": Matrix([[0, 1, 0, 0], [1, 0, 0, 0], [0, 0, -r2, r2], [0, 0, r2, r2]]),
}


@pytest.mark.parametrize("section", PRINTED)
def test_matrices_and_eigenvalues(section):
    matrix, multiples = PRINTED[section]
    assert MATRIX[section] == OPERATOR[section].matrix() == matrix
    assert fd.diagonalize(matrix).energies == tuple(k * lam for k in sorted(multiples))


def test_the_eigenvalues_of_4_3():
    Omega = sqrt(omega**2 + 4 * lam**2)  # from the block [[2ω, λ], [λ, ω]]; the other kets are eigenvectors
    expected = [0, omega, omega, 2 * omega, 2 * omega, 3 * omega, (3 * omega - Omega) / 2, (3 * omega + Omega) / 2]
    found = fd.diagonalize(MATRIX["4.3"]).energies
    assert sorted(map(sp.expand, found), key=str) == sorted(map(sp.expand, expected), key=str)


@pytest.mark.parametrize("section", INVERSE_U)
def test_the_printed_eigenvectors_span_the_same_levels(section):
    """Eigenvectors are not unique, but the projector on each level is."""
    printed, found, levels = INVERSE_U[section], fd.diagonalize(MATRIX[section]), PRINTED[section][1]
    assert printed.H * MATRIX[section] * printed == lam * sp.diag(*levels)
    assert same(found.U * MATRIX[section] * found.vectors, found.D)
    assert same(found.U * found.vectors, sp.eye(printed.rows))
    for k in set(levels):
        theirs = printed[:, [j for j, level in enumerate(levels) if level == k]]
        ours = found.vectors[:, [j for j, level in enumerate(found.energies) if level == k * lam]]
        assert same(theirs * theirs.H, ours * ours.H)


def test_misprint_in_the_eigenvectors_of_3_1():
    H, vectors = MATRIX["3.1"], fd.diagonalize(MATRIX["3.1"]).vectors
    for sign, level, column in [(1, -lam, 0), (-1, lam, 3)]:
        right, printed = Matrix([0, 1, sign, 0]) * r2, Matrix([0, 0, 1, -sign]) * r2
        assert vectors[:, column] == right
        assert H * right == level * right
        assert H * printed != level * printed


def test_b_of_3_1():
    assert b("3.1", 1) == sparse(4, {(1, 2): C, (1, 3): I * S, (3, 4): 1})
    assert b("3.1", 2) == sparse(4, {(1, 2): I * S, (1, 3): C, (2, 4): -1})


def test_b_of_3_2():
    w = exp(I * lam * t)
    stay, move, held, moved = (2 / w + w**2) / 3, (w**2 - 1 / w) / 3, (w**-2 + 2 * w) / 3, (w - w**-2) / 3
    entries = {(1, 2): stay, (1, 3): move, (1, 5): move, (3, 4): held, (3, 6): moved, (3, 7): -moved}
    assert same(b("3.2", 1), sparse(8, {**entries, (5, 4): moved, (5, 6): held, (5, 7): moved, (7, 8): 1}))


def test_b_of_4_1_with_its_misprints():
    assert b("4.1", 1) == sparse(4, {(1, 2): 1, (3, 3): -I * S, (3, 4): C})
    right = {(1, 3): C, (1, 4): -I * S, (2, 3): I * S, (2, 4): -C}
    assert b("4.1", 2) == sparse(4, right)
    for misprint in ({(2, 4): C}, {(1, 4): -I * S * 0}):  # b₂(0) has to be a₂, and b₂†b₂ the constant N₂
        printed = sparse(4, {**right, **misprint})
        assert not same(printed.H * printed, N2.matrix(2))


def test_b_of_4_2():
    assert b("4.2", 1) == sparse(8, {(1, 2): 1, (3, 4): C, (3, 5): -I * S, (5, 6): 1, (7, 8): 1})


@pytest.mark.parametrize("section", ["3.1", "4.1", "4.2"])
def test_the_b_do_not_satisfy_the_canonical_relations(section):
    a, u = fd.annihilators(SIZE[section]), fd.propagator(MATRIX[section])
    found = {}
    for j, k in itertools.product(range(len(a)), repeat=2):
        found[j, k] = fd.anticommutator(b(section, j + 1), b(section, k + 1).H)
        assert same(found[j, k], a[j] * a[k].H + u.H * a[k].H * a[j] * u)
    assert not same(found[0, 0], sp.eye(u.rows))


CASES = [
    ("3.1", (1, 0), [C**2, S**2]),
    ("3.2", (0, 0, 0), [0, 0, 0]),
    ("3.2", (1, 0, 0), [(5 + 4 * cos(3 * lam * t)) / 9]),
    ("3.2", (1, 1, 0), [(7 + 2 * cos(3 * lam * t)) / 9] * 2 + [Rational(8, 9) * sin(3 * lam * t / 2) ** 2]),
    ("4.1", (0, 0), [0, 0]),
    ("4.1", (1, 0), [1, 0]),
    ("4.1", (0, 1), [S**2, 1]),
    ("4.1", (1, 1), [C**2, 1]),
    ("4.2", (0, 0, 0), [0, 0, 0]),
    ("4.2", (1, 0, 0), [1, 0, 0]),
    ("4.2", (0, 1, 0), [0, 1, 0]),
    ("4.2", (0, 0, 1), [S**2, S**2, C**2]),
    ("4.2", (1, 1, 0), [C**2, C**2, S**2]),
]


@pytest.mark.parametrize(("section", "start", "printed"), CASES)
def test_densities_come_out_as_printed(section, start, printed):
    for H in (MATRIX[section], OPERATOR[section]):
        assert list(fd.evolve(H, start).densities.values())[: len(printed)] == printed
    for j, density in enumerate(printed, 1):  # equation (2.1)
        vector = b(section, j) * fd.basis_state(start)
        assert same((vector.H * vector)[0], density)


def test_4_3_in_symbols_and_in_the_printed_numbers():
    Omega = sqrt(omega**2 + 4 * lam**2)
    rabi = 4 * lam**2 * sin(Omega * t / 2) ** 2 / Omega**2
    run = fd.evolve(MATRIX["4.3"], (0, 0, 1))
    assert list(run.densities.values()) == [rabi, rabi, 1 - rabi]
    for j, constant, swing in [(1, 0.0192308, -0.0192308), (2, 0.0192308, -0.0192308), (3, 0.980769, 0.0192308)]:
        lines = {round(float(w), 4): float(c) for w, c in run.subs({omega: 1, lam: 0.1}).frequencies(f"n{j}").items()}
        assert lines == pytest.approx({0: constant, 1.0198: swing / 2, -1.0198: swing / 2}, rel=2e-6)


def test_4_3_with_three_frequencies():
    """The block of (1, 1, 0) and (0, 0, 1) is a two-level system with the detuning ω₁ + ω₂ − ω₃."""
    w1, w2, w3 = sp.symbols("omega_1:4", real=True)
    Omega = sqrt((w1 + w2 - w3) ** 2 + 4 * lam**2)
    run = fd.evolve(OPERATOR["4.2"] + w1 * N1 + w2 * N2 + w3 * N3, (0, 0, 1))
    assert run.density(1) == 4 * lam**2 * sin(Omega * t / 2) ** 2 / Omega**2


@pytest.mark.parametrize(
    ("section", "X", "printed"),
    [
        ("3.1", a1, I * lam * a2),
        ("3.1", a2, I * lam * a1),
        ("3.2", a1, I * lam * (a2 + a3)),
        ("3.2", a2, I * lam * (a1 + a3)),
        ("3.2", a3, I * lam * (a1 + a2)),
        ("4.1", a1, I * lam * (2 * N1 - 1) * N2),
        ("4.1", a1.H, -I * lam * (2 * N1 - 1) * N2),
        ("4.1", N1, I * lam * N2 * (a1 - a1.H)),
        ("4.2", a1, I * lam * (a1.H * a1 - a1 * a1.H) * a2.H * a3),
        ("4.2", a2, -I * lam * a1.H * (a2.H * a2 - a2 * a2.H) * a3),
        ("4.2", a3, -I * lam * a1 * a2 * (a3.H * a3 - a3 * a3.H)),
    ],
)
def test_equations_of_motion(section, X, printed):
    assert fd.equation_of_motion(OPERATOR[section], X) == printed
    assert fd.equation_of_motion(MATRIX[section], X.matrix(SIZE[section])) == printed.matrix(SIZE[section])


def test_the_second_order_equation_of_4_1():
    H = OPERATOR["4.1"]
    assert fd.equation_of_motion(H, fd.equation_of_motion(H, N1)) + 4 * lam**2 * N2 * N1 == 2 * lam**2 * N2


def test_the_solution_of_3_1_for_all_initial_values():
    assert fd.heisenberg(OPERATOR["3.1"], a1) == a1 * C + I * a2 * S
    assert fd.heisenberg(OPERATOR["3.1"], a2) == a2 * C + I * a1 * S
    n1, n2 = n = sp.symbols("n1 n2")
    assert list(fd.evolve(MATRIX["3.1"], n).densities.values()) == [n1 * C**2 + n2 * S**2, n2 * C**2 + n1 * S**2]


def test_the_solution_of_3_2_for_all_initial_values():
    own = (2 * C + cos(2 * lam * t) + I * (-2 * S + sin(2 * lam * t))) / 3
    other = (-C + cos(2 * lam * t) + I * (S + sin(2 * lam * t))) / 3
    n, a = sp.symbols("n1:4"), (a1, a2, a3)
    run = fd.evolve(MATRIX["3.2"], n)
    for j in range(3):
        e = [own if j == k else other for k in range(3)]
        assert fd.heisenberg(OPERATOR["3.2"], a[j]) == sum(e[k] * a[k] for k in range(3))
        assert same(run.density(j + 1), sum(n[k] * e[k] * sp.conjugate(e[k]) for k in range(3)))


@pytest.mark.parametrize(
    ("section", "first", "others"),
    [
        ("3.1", [N1 + N2], []),
        ("3.2", [N1 + N2 + N3], []),
        ("4.1", [N2], [a1 + a1.H]),
        ("4.2", [N1 + N3, N2 + N3], []),
        ("4.3", [N1 + N3, N2 + N3], []),
    ],
)
def test_integrals_of_motion(section, first, others):
    found = fd.conserved(OPERATOR[section])
    assert list(found[: len(first)]) == first
    assert all(x in found for x in others)


@pytest.mark.parametrize(
    ("section", "line"),
    [
        ("3_1", "n1 cos² λt"),
        ("3_2", "(5 + 4 cos 3λt)/9"),
        ("4_1", "sin(lambda*t)**2"),
        ("4_2", "N1 + N3"),
        ("4_3", "0.980769"),
    ],
)
def test_the_example_scripts(section, line, capsys):
    runpy.run_path(str(Path(__file__).parents[1] / "paper_examples" / f"section_{section}.py"))
    assert line in capsys.readouterr().out.replace("₁", "1")
