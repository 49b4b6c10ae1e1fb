"""Invariants of the mathematics, on random models, against dense numerical matrices."""

import random
import sys

import numpy as np
import reference
import sympy as sp
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from random_models import random_model, random_word, x, y
from reference import n

import fermidyn as fd

seeds = st.integers(0, 10**9)


def examples(count):
    return settings(
        max_examples=count, derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
    )


def observable(model, seed, highest=3):
    draw = random.Random(seed)
    modes = range(model.fermions + model.bosons)
    highest = 2 if model.bosons else highest  # so that the dense matrices' last level plays no part
    return [(draw.choice([1, 2, sp.I, x]), random_word(draw, modes, draw.randint(1, highest))) for _ in range(2)]


def check_densities(seed):
    model = random_model(seed)
    run, rho = model.evolve(), model.rho()
    for j, (a, dense) in enumerate(zip(model.symbolic, model.dense)):
        density = run.density(a)
        assert model.close(density, model.expected([(1, [(j, True), (j, False)])]))
        assert model.close(density.subs(fd.t, 0), np.trace(rho @ n(dense).array))


def check_means_and_correlations(seed):
    model = random_model(seed, most=4)
    run, X, Y = model.evolve(), observable(model, seed), observable(model, seed + 1, highest=1)
    left, right = model.build(X, model.symbolic), model.build(Y, model.symbolic)
    assert model.close(run.mean(left), model.expected(X))
    assert model.close(run.mean(left + left.H), 2 * model.expected(X).real)
    assert model.close(run.correlation(left, right), model.expected(X, Y))


def check_frequencies_and_average(seed):
    model = random_model(seed, most=3)
    run, X = model.evolve(), observable(model, seed)
    operator = model.build(X, model.symbolic)
    lines = run.frequencies(operator)
    assert model.close(sum(c * sp.exp(sp.I * w * fd.t) for w, c in lines.items()), model.expected(X))
    energies, vectors = np.linalg.eigh(model.hamiltonian(model.dense).array)
    dense, rho = (vectors.conj().T @ m @ vectors for m in (model.build(X, model.dense).array, model.rho()))
    assert model.close(run.average(operator), (dense * rho.T)[abs(energies[:, None] - energies) < 1e-9].sum())


def check_all_starts(seed):
    """The formula for all initial occupations, at fractional ones, with its frequencies and average."""
    model, draw = random_model(seed, most=3), random.Random(seed)
    if not model.bosons:
        symbols = sp.symbols(f"p:{model.fermions}", real=True)
        run, X = fd.evolve(model.operator(), symbols), observable(model, seed, highest=2)
        model.creator, model.occupations = None, [sp.Rational(draw.randint(1, 16), 17) for _ in symbols]
        model.point |= dict(zip(symbols, model.occupations))
        for terms in (X, [(1, [(0, True), (0, False)])]):
            operator = model.build(terms, model.symbolic)
            lines = sum(c * sp.exp(sp.I * w * fd.t) for w, c in run.frequencies(operator).items())
            assert model.close(run.mean(operator), model.expected(terms))
            assert model.close(lines, model.expected(terms))


def check_series(seed):
    model = random_model(seed)
    X, H, expected = observable(model, seed), model.hamiltonian(model.dense), 0
    term = model.build(X, model.dense)
    for k in range(4):
        expected += np.trace(model.rho() @ term.array)
        term = (H * term - term * H) * (1j * float(model.time) / (k + 1))
    assert np.isclose(model.value(model.evolve().series(model.build(X, model.symbolic), 4)), expected)


def check_state_and_probability(seed):
    model = random_model(seed, most=4)
    run, rho = model.evolve(), model.rho()
    if np.isclose(np.trace(rho @ rho), 1):
        state = run.state.subs(
            {s: v for s, v in {**model.point, fd.t: model.time}.items() if s in run.state.free_symbols}
        )
        begin = model.build(
            model.creator or [(1, [(j, True) for j, k in enumerate(model.occupations) if k])], model.dense
        )
        u = reference.scipy.linalg.expm(-1j * float(model.time) * model.hamiltonian(model.dense).array)
        expected = u @ begin.array[:, 0] / np.linalg.norm(begin.array[:, 0])
        if not model.bosons:
            assert np.allclose(reference.values(state.matrix(model.fermions)[:, 0], {}).ravel(), expected, atol=1e-8)
    target = [(1, [(0, True)]), (sp.I * y, [(len(model.symbolic) - 1, True)]), (2, [])]
    chance = reference.mean(
        model.hamiltonian(model.dense),
        rho,
        reference.Dense(reference.projector(model.build(target, model.dense))),
        model.time,
    )
    assert model.close(run.probability(model.build(target, model.symbolic)), chance)


def check_operators_in_time(seed):
    model = random_model(seed, most=3)
    if not model.bosons:
        X, point = observable(model, seed), {**model.point, fd.t: model.time}
        moved = fd.heisenberg(model.operator(), model.build(X, model.symbolic)).matrix(model.fermions)
        expected = reference.heisenberg(model.hamiltonian(model.dense), model.build(X, model.dense), model.time)
        assert np.allclose(reference.values(moved, point), expected, atol=1e-8)


def check_diagonalization(seed):
    model = random_model(seed, most=3)
    if not model.bosons:
        H, point = model.hamiltonian(model.dense).array, {**model.point, fd.t: model.time}
        found = fd.diagonalize(model.operator())
        U, D, vectors = (reference.values(m, point) for m in (found.U, found.D, found.vectors))
        assert np.allclose(U @ U.conj().T, np.eye(len(H)))
        assert np.allclose(U @ H @ U.conj().T, D)
        assert np.allclose(vectors, U.conj().T)
        exact = reference.values(fd.propagator(model.operator()), point)
        assert np.allclose(exact, reference.scipy.linalg.expm(-1j * float(model.time) * H), atol=1e-8)


def check_integrals(seed):
    model = random_model(seed, most=4)
    H = model.operator()
    for integral in fd.conserved(H):
        assert integral == integral.H
        assert fd.commutator(H, integral) == 0
        assert fd.t not in model.evolve().mean(integral).free_symbols


def check_substitution(seed):
    """Also at 0 and ±1, where levels tend to meet."""
    model, draw = random_model(seed, most=4), random.Random(seed)
    model.point[x] = draw.choice([model.point[x], model.point[y], sp.S.Zero, sp.S.One])
    run = model.evolve()
    values = {s: model.point[s] for s in run.parameters.values()}
    expected = [model.expected([(1, [(j, True), (j, False)])]) for j in range(len(model.symbolic))]
    assert all(model.close(run.subs(values).density(a), want) for a, want in zip(model.symbolic, expected))
    assert np.allclose(run.evaluate([model.time], values)[:, 0], expected, atol=1e-9)


CHECKS = [check for name, check in list(globals().items()) if name.startswith("check_")]


def as_test(check, count):
    return examples(count)(given(seeds)(check))


test_densities = as_test(check_densities, 60)
test_means_and_correlations = as_test(check_means_and_correlations, 30)
test_frequencies_and_average = as_test(check_frequencies_and_average, 12)
test_all_starts = as_test(check_all_starts, 15)
test_series = as_test(check_series, 20)
test_state_and_probability = as_test(check_state_and_probability, 20)
test_operators_in_time = as_test(check_operators_in_time, 15)
test_diagonalization = as_test(check_diagonalization, 10)
test_integrals = as_test(check_integrals, 15)
test_substitution = as_test(check_substitution, 20)


if __name__ == "__main__":  # a longer run: the first seed, the last, and optionally a part of some checks' names
    for seed in range(int(sys.argv[1]), int(sys.argv[2])):
        for check in CHECKS:
            if "".join(sys.argv[3:]) in check.__name__:
                print(seed, check.__name__, flush=True)
                check(seed)
