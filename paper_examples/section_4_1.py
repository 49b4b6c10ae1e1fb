"""Section 4.1: mode 1 is pumped only while mode 2 is full."""

from itertools import product

import sympy as sp

import fermidyn as fd

lam = sp.Symbol("lambda", real=True)

a1, a2 = fd.annihilators(2)
N2 = a2.H * a2
H = lam * (a1.H * N2 + N2 * a1)
found = fd.diagonalize(H)
b1, b2 = (a * fd.propagator(H) for a in (a1, a2))
for name, x in {"H": H, "energies": found.energies, "U^-1": found.vectors, "b1(t)": b1, "b2(t)": b2}.items():
    print(f"{name} =\n{sp.pretty(x)}\n")

run = fd.evolve(H)
speed = fd.equation_of_motion(run.hamiltonian, "N1")
print(f"da1/dt = {fd.equation_of_motion(run.hamiltonian, 'a1')}")
print(f"dN1/dt = {speed}")
print(f"d2N1/dt2 = {fd.equation_of_motion(run.hamiltonian, speed)}")
print("conserved:", *fd.conserved(run.hamiltonian), sep="\n  ", end="\n\n")

for start in product((0, 1), repeat=2):
    print(f"from {start}:", *fd.evolve(H, start).densities.values(), sep="   ")
print(f"\n{run}")
