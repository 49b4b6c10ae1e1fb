"""An outside judge: OpenFermion builds the same models, with its own signs and its own order of qubits."""

import numpy as np
import pytest
import scipy.sparse.linalg

import fermidyn as fd

of = pytest.importorskip("openfermion")
TIME = 2.25
HUBBARD = (
    r"-0.7 \sum_{\langle ij\rangle,\sigma} (c^\dagger_{i\sigma} c_{j\sigma} + h.c.)"
    r" + 1.9 \sum_i n_{i\uparrow} n_{i\downarrow}"
)


def their(text):
    operator = of.FermionOperator(text)
    return operator + of.hermitian_conjugated(operator)


MODELS = {
    "Hubbard ring": (HUBBARD, "ring:4", of.fermi_hubbard(4, 1, 0.7, 1.9), (1, 0, 0, 1, 1, 1, 0, 0)),
    "Hubbard plaquette": (
        HUBBARD,
        "square:2x2",
        of.fermi_hubbard(2, 2, 0.7, 1.9, periodic=False),
        (1, 0, 0, 1, 0, 0, 1, 0),
    ),
    "t-V ring": (
        r"\sum_j [-0.7 (c_j^\dagger c_{j+1} + h.c.) + 1.9 n_j n_{j+1}]",
        "ring:6",
        of.fermi_hubbard(6, 1, 0.7, 1.9, spinless=True),
        (1, 1, 0, 1, 0, 1),
    ),
    "pairing and flux": (
        "0.5 a1 a3 + 2i a1† a2 + a2† a3 + 0.3 a3† a1 + h.c.",
        None,
        their("0.5 [0 2] + 2j [0^ 1] + [1^ 2] + 0.3 [2^ 0]"),
        (0, 1, 0),
    ),
    "odd terms": (
        "a1† a2† a3 + 0.4 a2 + 0.7i a3 a1† a2 + h.c.",
        None,
        their("[0^ 1^ 2] + 0.4 [1] + 0.7j [2 0^ 1]"),
        (1, 0, 1),
    ),
}


@pytest.mark.parametrize("name", MODELS)
def test_densities_and_a_current_agree(name):
    text, lattice, theirs, start = MODELS[name]
    size, run = len(start), fd.evolve(fd.parse(text, lattice=lattice), start)
    state = of.jw_configuration_state([j for j, full in enumerate(start) if full], size)
    state = scipy.sparse.linalg.expm_multiply(-1j * TIME * of.get_sparse_operator(theirs, size), state)

    def mean(term):
        return of.expectation(of.get_sparse_operator(of.FermionOperator(term), size), state)

    assert np.allclose(run.evaluate([TIME])[:, 0], [mean(f"{j}^ {j}") for j in range(size)])
    hop = run.mean(run.modes[0].H * run.modes[2])
    assert np.isclose(complex(hop.subs(fd.t, TIME).evalf()), mean("0^ 2"))
