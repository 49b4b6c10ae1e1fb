"""Section 3.1: two modes that exchange a fermion."""

import sympy as sp

import fermidyn as fd

lam = sp.Symbol("lambda", real=True)

# The paper's way: matrices, their eigenvectors, and b_j(t) = a_j exp(-iHt).
a1, a2 = fd.annihilators(2)
H = lam * (a2 * a1.H + a1 * a2.H)
found = fd.diagonalize(H)
b1, b2 = (a * fd.propagator(H) for a in (a1, a2))
for name, x in {"H": H, "energies": found.energies, "U^-1": found.vectors, "b1(t)": b1, "b2(t)": b2}.items():
    print(f"{name} =\n{sp.pretty(x)}\n")

# What it derives by hand.
run = fd.evolve(H)
for a in run.modes:
    print(f"d{a}/dt = {fd.equation_of_motion(run.hamiltonian, a)}")
    print(f"{a}(t) = {fd.heisenberg(run.hamiltonian, a)}")
print("conserved:", *fd.conserved(run.hamiltonian), sep="\n  ", end="\n\n")
print(run)
