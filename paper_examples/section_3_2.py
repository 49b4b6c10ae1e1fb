"""Section 3.2: three modes, each coupled to the other two."""

import sympy as sp

import fermidyn as fd

lam = sp.Symbol("lambda", real=True)

a1, a2, a3 = fd.annihilators(3)
H = lam * (a2 * a1.H + a1 * a2.H + a3 * a1.H + a1 * a3.H + a3 * a2.H + a2 * a3.H)
found = fd.diagonalize(H)
for name, x in {"H": H, "energies": found.energies, "U^-1": found.vectors}.items():
    print(f"{name} =\n{sp.pretty(x)}\n")
print("b1(t) =", *(f"  {place}: {x}" for place, x in (a1 * fd.propagator(H)).todok().items()), sep="\n", end="\n\n")

# The coefficients of a1(t) are the paper's e_11, e_12 and e_13.
run = fd.evolve(H)
print(f"da1/dt = {fd.equation_of_motion(run.hamiltonian, 'a1')}")
print(f"a1(t) = {fd.heisenberg(run.hamiltonian, 'a1')}")
print("conserved:", *fd.conserved(run.hamiltonian), sep="\n  ")
for start in (None, (1, 0, 0), (1, 1, 0)):
    print(f"\n{fd.evolve(H, start)}")
