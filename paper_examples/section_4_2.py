"""Section 4.2: a fermion of mode 3 turns into one each of modes 1 and 2, and back."""

from itertools import product

import sympy as sp

import fermidyn as fd

lam = sp.Symbol("lambda", real=True)

a1, a2, a3 = fd.annihilators(3)
H = lam * (a1.H * a2.H * a3 + a3.H * a2 * a1)
for name, x in {"H": H, "energies": fd.diagonalize(H).energies, "b1(t)": a1 * fd.propagator(H)}.items():
    print(f"{name} =\n{sp.pretty(x)}\n")

run = fd.evolve(H)
for a in run.modes:
    print(f"d{a}/dt = {fd.equation_of_motion(run.hamiltonian, a)}")
print("conserved:", *fd.conserved(run.hamiltonian), sep="\n  ", end="\n\n")

for start in product((0, 1), repeat=3):
    print(f"from {start}:", *fd.evolve(H, start).densities.values(), sep="   ")
print(f"\n{run}")
