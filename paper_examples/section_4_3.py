"""Section 4.3: two species and their food, which the paper solves only at given numbers."""

import sympy as sp

import fermidyn as fd

lam, omega = sp.symbols("lambda omega", real=True)

a1, a2, a3 = fd.annihilators(3)
H = omega * (a1.H * a1 + a2.H * a2 + a3.H * a3) + lam * (a1.H * a2.H * a3 + a3.H * a2 * a1)
print(f"H =\n{sp.pretty(H)}\n\nenergies = {fd.diagonalize(H).energies}\n")

run = fd.evolve(H, (0, 0, 1))
print("conserved:", *fd.conserved(run.hamiltonian), sep="\n  ", end="\n\n")
print(run, end="\n\n")

# The paper's numbers, as a constant and a cosine.
numbers = run.subs({omega: 1, lam: 0.1})
for j in (1, 2, 3):
    lines = numbers.frequencies(f"n{j}")
    print(f"n{j}(t) =", sum(c * sp.cos(w * fd.t) for w, c in lines.items()).evalf(6))

# What it leaves open: a different frequency for each mode, and all initial values at once.
print(f"\n{fd.evolve('ω1 n1 + ω2 n2 + ω3 n3 + λ (a1† a2† a3 + h.c.)')}")
