"""A plain numerical evolution with dense matrices, which shares no code with fermidyn.

A model is a function of a list of annihilation operators and of its parameters. It is called once with fermidyn's
operators and symbols, and once with the matrices here and numbers.
"""

from functools import reduce

import numpy as np
import scipy.linalg
import sympy as sp

import fermidyn as fd


class Dense:
    """A numpy matrix with the arithmetic of an operator."""

    _op_priority = 200.0
    __array_ufunc__ = None

    def __init__(self, array):
        self.array = np.asarray(array, complex)

    def _lift(self, x):
        return x.array if isinstance(x, Dense) else complex(x) * np.eye(len(self.array))

    @property
    def H(self):
        return Dense(self.array.conj().T)

    def __add__(self, x):
        return Dense(self.array + self._lift(x))

    __radd__ = __add__

    def __neg__(self):
        return Dense(-self.array)

    def __sub__(self, x):
        return self + -x

    def __rsub__(self, x):
        return -self + x

    def __mul__(self, x):
        return Dense(self.array @ x.array if isinstance(x, Dense) else self.array * complex(x))

    def __rmul__(self, x):
        return self * x

    def __truediv__(self, x):
        return self * (1 / complex(x))

    def __pow__(self, n):
        return Dense(np.linalg.matrix_power(self.array, n))


def ladders(fermions, bosons=0, highest=0):
    """Jordan-Wigner matrices for the fermions, then bosons up to the highest level. The first mode varies fastest."""
    sizes = [2] * fermions + [highest + 1] * bosons

    def lower(j):
        factors = [np.diag([1, -1]) if k < j < fermions else np.eye(size) for k, size in enumerate(sizes)]
        factors[j] = np.diag(np.sqrt(np.arange(1, sizes[j])), 1)
        return Dense(reduce(np.kron, reversed(factors)))

    return [lower(j) for j in range(len(sizes))]


def symbolic_ladders(fermions, bosons=0):
    return [fd.fermion(j + 1) for j in range(fermions)] + [fd.boson(j + 1) for j in range(bosons)]


def hc(x):
    return x + x.H


def n(a):
    return a.H * a


def projector(creator):
    """The density matrix of the state that an operator makes of the vacuum."""
    vector = creator.array[:, 0] / np.linalg.norm(creator.array[:, 0])
    return np.outer(vector, vector.conj())


def density_matrix(a, occupations):
    """Whole occupations, or for fermions the independent chances that each is full."""
    weights = 1.0
    for mode, x in zip(a, occupations, strict=True):
        count = np.rint(np.diag(n(mode).array).real)
        weights = weights * (count == x if x == int(x) else np.where(count, float(x), 1 - float(x)))
    return np.diag(weights.astype(float))


def heisenberg(H, X, time):
    u = scipy.linalg.expm(-1j * float(time) * H.array)
    return u.conj().T @ X.array @ u


def mean(H, rho, X, time, Y=None):
    """⟨X(t)⟩, or ⟨X(t) Y⟩."""
    return np.trace(heisenberg(H, X, time) @ (rho if Y is None else Y.array @ rho))


def value(formula, point):
    formula = sp.sympify(formula)
    assert not formula.has(sp.Float)
    return complex(formula.subs(point).evalf(25))


def values(matrix, point):
    known = {x: value(x, point) for x in set(matrix)}
    return np.array([known[x] for x in matrix]).reshape(matrix.shape)
