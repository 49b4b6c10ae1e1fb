"""Random models, each built twice: from fermidyn's operators with symbols, and from dense matrices with numbers."""

import random
from dataclasses import dataclass

import numpy as np
import reference
import sympy as sp
from reference import hc, n

import fermidyn as fd

x, y, phi = sp.symbols("x y phi", real=True)
z = sp.Symbol("z", complex=True)
HALF = sp.Rational(1, 2)
# Within one model the coefficients come from one pool, so that they repeat and levels are degenerate.
REAL_POOLS = [
    [1, -1, 2],
    [1, HALF, sp.Rational(-3, 10)],
    [x],
    [x, -x, 1],
    [x, y],
    [x, y, x + y],
    [x, 1 / y],
    [1, sp.sqrt(2)],
    [x, sp.sqrt(2) * x, sp.sqrt(3), sp.sqrt(6)],
    [sp.cos(phi), sp.sin(phi)],
    [1, sp.sqrt(1 + x**2), x],
    [1, sp.pi, sp.exp(-x)],
    [1, sp.cos(sp.pi / 7), 2 ** sp.Rational(1, 3)],
]
PHASES = [
    [1],
    [1],
    [1, sp.I],
    [1, sp.exp(sp.I * phi)],
    [1, z],
    [1, sp.exp(2 * sp.I * sp.pi / 3)],
    [sp.exp(sp.I * sp.pi / 8)],
]


@dataclass
class Model:
    fermions: int
    bosons: int
    terms: list  # (coefficient, [(mode, raises), ...]); the adjoint of each is added
    occupations: list
    creator: list | None  # terms of an operator on the vacuum, in place of the occupations
    point: dict
    time: sp.Rational

    @property
    def symbolic(self):
        return reference.symbolic_ladders(self.fermions, self.bosons)

    @property
    def dense(self):
        return reference.ladders(self.fermions, self.bosons, highest=5)

    def build(self, terms, a):
        numeric = isinstance(a[0], reference.Dense)
        total = 0 * n(a[0])
        for c, word in terms:
            product = 0 * a[0] + (sp.sympify(c).subs(self.point) if numeric else c)
            for mode, raises in word:
                product = product * (a[mode].H if raises else a[mode])
            total = total + product
        return total

    def hamiltonian(self, a):
        return hc(self.build(self.terms, a)) + sum(0 * n(mode) for mode in a)

    def operator(self):
        """H, with a parameter set to 0 on each mode so that none is lost where terms cancel."""
        spare = sp.Symbol("spare")
        return (self.hamiltonian(self.symbolic) + spare * sum(map(n, self.symbolic))).subs({spare: 0})

    def evolve(self):
        if self.creator:
            return fd.evolve(self.operator(), self.build(self.creator, self.symbolic))
        return fd.evolve(self.operator(), dict(zip(self.symbolic, self.occupations)))

    def rho(self):
        if self.creator:
            return reference.projector(self.build(self.creator, self.dense))
        return reference.density_matrix(self.dense, self.occupations)

    def value(self, formula):
        return reference.value(formula, {**self.point, fd.t: self.time})

    def expected(self, X, Y=None):
        a = self.dense
        return reference.mean(self.hamiltonian(a), self.rho(), self.build(X, a), self.time, Y and self.build(Y, a))

    def close(self, formula, expected):
        return np.isclose(self.value(formula), expected, rtol=0, atol=1e-8)


def random_word(draw, modes, degree):
    return [(draw.choice(modes), draw.random() < 0.5) for _ in range(degree)]


def random_model(seed, most=5, quadratic=False):
    """Up to `most` modes: free or interacting, real or complex, with or without parity, with or without bosons."""
    draw = random.Random(seed)
    bosons = draw.choice([0, 0, 0, 1, 2])
    fermions = draw.randint(0 if bosons == 2 else 1, 2 if bosons else most)
    f, b = list(range(fermions)), list(range(fermions, fermions + bosons))
    pool, phases = draw.choice(REAL_POOLS), draw.choice(PHASES)
    kinds = draw.choice([["hop"], ["hop", "pair"], ["hop", "nn"], ["hop", "nn", "any"], ["any"]])
    kinds = draw.choice([["hop"], ["hop", "pair"]]) if quadratic else kinds
    terms = []
    for _ in range(draw.randint(1, 5)):
        i, j = draw.choice(f + b), draw.choice(f + b)
        j = i if quadratic and (i in f) != (j in f) else j
        kind = draw.choice(kinds)
        if kind == "nn":
            word = [(i, True), (i, False), (j, True), (j, False)]
        elif (
            kind == "hop" or bosons
        ):  # with bosons the number of quanta is kept, so that finitely many kets are reached
            word = [(i, True), (j, False)]
        else:
            word = [(i, False), (j, False)] if kind == "pair" else random_word(draw, f, draw.randint(1, 4))
        terms.append((draw.choice(pool) * draw.choice(phases), word))
    occupations = [draw.choice([0, 1]) for _ in f + b]
    creator, style = None, draw.random()
    if style < 0.2 and f:
        occupations[draw.choice(f)] = draw.choice([HALF, sp.Rational(7, 20)])
    elif style < 0.45:
        words = {tuple(sorted(draw.sample(f + b, draw.randint(0, min(2, len(f + b)))))) for _ in range(3)}
        creator = [(draw.choice([1, -1, 2, sp.I, sp.sqrt(2), y]), [(j, True) for j in word]) for word in sorted(words)]

    def number():
        return sp.Rational(draw.randint(11, 97), draw.choice([-43, 47, 53]))

    point = {x: number(), y: number(), phi: number(), z: number() + sp.I * number()}
    return Model(fermions, bosons, terms, occupations, creator, point, abs(number()) * 2)
