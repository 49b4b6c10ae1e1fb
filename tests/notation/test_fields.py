"""Hamiltonians in the styles of several fields, each against the operator built by hand."""

import pytest
import sympy as sp
from spelled import (
    SPINS,
    Delta,
    J,
    Omega,
    U,
    V,
    a,
    b,
    bosons,
    c,
    count,
    d,
    delta,
    eps,
    f,
    fermions,
    g,
    half,
    hc,
    hop,
    lam,
    mu,
    n,
    omega,
    phi,
    real,
    starred,
    t,
    theta,
)

from fermidyn.notation import parse

pytestmark = pytest.mark.filterwarnings("error", "ignore:.*is Hermitian by itself")
I, UP, DOWN = sp.I, *SPINS
RING, CHAIN = [(1, 2), (2, 3), (3, 1)], [(1, 2), (2, 3)]
SITES = (1, 2, 3)
A, E, G, P = bosons("a"), fermions("e"), fermions("g"), fermions("p")
B = fermions("b")


def nc(*label):
    return count(c(*label))


def site(j):
    return nc(j, UP) + nc(j, DOWN)


def nb(j):
    return count(b(j))


MODELS = {
    # Quantum dots
    "Anderson impurity": (
        r"""H = \sum_\sigma \varepsilon_d d_\sigma^\dagger d_\sigma + U n_{d\uparrow} n_{d\downarrow}
        + \sum_{k=1}^{2}\sum_\sigma \left[\varepsilon_k c^\dagger_{k\sigma} c_{k\sigma}
        + V_k \left(c^\dagger_{k\sigma} d_\sigma + \mathrm{H.c.}\right)\right]""",
        {},
        sum(real("epsilon_d") * count(d(s)) for s in SPINS)
        + U * count(d(UP)) * count(d(DOWN))
        + sum(real(f"epsilon_{k}") * nc(k, s) + real(f"V_{k}") * hop(c(k, s), d(s)) for k in (1, 2) for s in SPINS),
    ),
    "detuned double dot": (
        r"\hat H_{\rm DQD} = \frac{\epsilon}{2}(\hat n_L - \hat n_R) + t_c(\hat d_L^\dagger \hat d_R "
        r"+ \hat d_R^\dagger \hat d_L)",
        {},
        eps / 2 * (count(d("L")) - count(d("R"))) + real("t_c") * hop(d("L"), d("R")),
    ),
    "charging energy": (
        r"E_C\Big(\sum_{j=1}^2 n_j - n_g\Big)^2 - t\, c_1^\dagger c_2 + h.c.",
        {"values": {"n_g": "1/3"}},
        real("E_C") * (nc(1) + nc(2) - sp.Rational(1, 3)) ** 2 - t * hop(c(1), c(2)),
    ),
    "Zeeman field and spin flips": (
        r"\frac{g\mu_B B}{2}\sum_{\sigma=\pm}\sigma\, d^\dagger_\sigma d_\sigma + \Omega"
        r"\sum_\sigma d^\dagger_\sigma d_{\bar\sigma}",
        {},
        g * real("mu_B") * real("B") / 2 * (count(d(UP)) - count(d(DOWN))) + Omega * hop(d(UP), d(DOWN)),
    ),
    "two leads": (
        r"""\begin{align} H &= H_\text{dot} + H_\text{leads} + H_T, \\ H_\text{dot} &= \epsilon_0 d^\dagger d, &
        H_\text{leads} &= \sum_{\alpha\in\{L,R\}} \mu_\alpha c_\alpha^\dagger c_\alpha, \\
        H_T &= \sum_{\alpha=L,R} \left( t_\alpha c^\dagger_\alpha d
        + t_\alpha^* d^\dagger c_\alpha \right). \end{align}""",
        {},
        real("epsilon_0") * count(d())
        + sum(real(f"mu_{x}") * nc(x) + hc(starred(f"t_{x}") * c(x).H * d()) for x in "LR"),
    ),
    "triangle with flux": (
        r"-t\sum_{i=1}^{3}\left(e^{i\phi/3}c_{i}^{\dagger}c_{i+1}+\text{h.c.}\right)+\sum_{i<j}V_{ij}n_in_j",
        {"lattice": "ring:3"},
        sum(-t * hc(sp.exp(I * phi / 3) * c(i).H * c(j)) for i, j in RING)
        + sum(real(f"V_{i}{j}") * nc(i) * nc(j) for i, j in [(1, 2), (1, 3), (2, 3)]),
    ),
    # Cold atoms
    "Bose-Hubbard": (
        r"\hat{H}=-J\sum_{\langle i,j\rangle}(\hat{b}_i^\dagger\hat{b}_j+\mathrm{h.c.})"
        r"+\frac{U}{2}\sum_i\hat{n}_i(\hat{n}_i-1)-\mu\sum_i\hat{n}_i",
        {"lattice": "chain:3", "bosons": "b"},
        sum(-J * hop(b(i), b(j)) for i, j in CHAIN) + sum(U / 2 * b(j).H ** 2 * b(j) ** 2 - mu * nb(j) for j in SITES),
    ),
    "tilted Fermi-Hubbard": (
        r"\sum_{j,\sigma}\left[-J(\hat c^\dagger_{j+1,\sigma}\hat c_{j,\sigma}+\text{h.c.})"
        r"+\Delta_\sigma j\,\hat n_{j,\sigma}\right]"
        r"+U\sum_j \hat n_{j,\uparrow}\hat n_{j,\downarrow}",
        {"lattice": "chain:3"},
        sum(-J * hop(c(i, s), c(j, s)) for i, j in CHAIN for s in SPINS)
        + sum(real(f"Delta_{s}") * j * nc(j, s) for j in SITES for s in SPINS)
        + sum(U * nc(j, UP) * nc(j, DOWN) for j in SITES),
    ),
    "Aubry-André": (
        r"\Delta\sum_{l=1}^{L}\cos(2\pi\beta l+\phi)\,n_l - J\sum_{l=1}^{L-1}(c_l^\dagger c_{l+1}+H.c.)",
        {"values": {"L": 3}},
        sum(Delta * sp.cos(2 * sp.pi * real("beta") * j + phi) * nc(j) for j in SITES)
        - sum(J * hop(c(i), c(j)) for i, j in CHAIN),
    ),
    "Rice-Mele": (
        r"-\sum_m \left[J + (-1)^m\delta\right](a_m^\dagger a_{m+1} + \mathrm{h.c.}) + \frac\Delta2"
        r"\sum_m(-1)^m a_m^\dagger a_m",
        {"lattice": "chain:3"},
        -(J - delta) * hop(a(1), a(2)) - (J + delta) * hop(a(2), a(3)) + Delta / 2 * (n(2) - n(1) - n(3)),
    ),
    "Rydberg tails": (
        r"\sum_{j<k}\frac{C_6}{|j-k|^6}n_jn_k-\delta\sum_j n_j",
        {"lattice": "chain:3"},
        real("C_6") * (n(1) * n(2) + n(2) * n(3) + n(1) * n(3) / 64) - delta * (n(1) + n(2) + n(3)),
    ),
    "Feshbach molecule": (
        "ν b†b + g (b† c↓ c↑ + c↑† c↓† b)",
        {"bosons": "b"},
        real("nu") * count(b()) + g * hc(b().H * c(DOWN) * c(UP)),
    ),
    "spin mixing": (
        r"2\lambda(\hat a_0^\dagger\hat a_0^\dagger\hat a_{1}\hat a_{-1}+\mathrm{H.c.})+q(\hat N_{+1}+\hat N_{-1})",
        {"bosons": "a"},
        2 * lam * hc(A(0).H ** 2 * A(1) * A(-1)) + real("q") * (count(A(1)) + count(A(-1))),
    ),
    # Superconductors
    "Kitaev chain": (
        r"\sum_j\left[-w(a_j^\dagger a_{j+1}+a_{j+1}^\dagger a_j)-\mu\left(a_j^\dagger a_j-\tfrac12\right)"
        r"+\Delta a_ja_{j+1}+\Delta^*a_{j+1}^\dagger a_j^\dagger\right]",
        {"lattice": "chain:3"},
        sum(-real("w") * hop(a(i), a(j)) + hc(starred("Delta") * a(i) * a(j)) for i, j in CHAIN)
        - sum(mu * (n(j) - half) for j in SITES),
    ),
    "reduced BCS": (
        r"\sum_{j=1,\sigma}^2\epsilon_jc^\dagger_{j\sigma}c_{j\sigma}"
        r"-g\sum_{j,j'=1}^2c^\dagger_{j\uparrow}c^\dagger_{j\downarrow}c_{j'\downarrow}c_{j'\uparrow}",
        {},
        sum(real(f"epsilon_{j}") * site(j) for j in (1, 2))
        - g * sum(c(j, UP).H * c(j, DOWN).H * c(k, DOWN) * c(k, UP) for j in (1, 2) for k in (1, 2)),
    ),
    "opposite momenta": (
        r"\sum_{k=\pm1}\left(\xi\, n_{k} - \Delta c^\dagger_{k\uparrow}c^\dagger_{-k\downarrow}"
        r" - \overline{\Delta} c_{-k\downarrow}c_{k\uparrow}\right)",
        {},
        sum(real("xi") * site(k) - hc(starred("Delta") * c(k, UP).H * c(-k, DOWN).H) for k in (1, -1)),
    ),
    "two helicities": (
        r"\sum_{\alpha=\pm} \omega_{1,\alpha} n_{1,\alpha} + \omega_{1,+} (c_{1,+}^\dagger c_{1,-} + h.c.)",
        {},
        real("omega_1+") * (count(c(1, "plus")) + hc(c(1, "plus").H * c(1, "minus")))
        + real("omega_1-") * count(c(1, "minus")),
    ),
    "one Cooper pair": (
        r"\xi_k n_{k\uparrow} + \xi_{-k} n_{-k\downarrow}"
        r" - \Delta (c^\dagger_{\mathbf{k}\uparrow} c^\dagger_{-\mathbf{k},\downarrow} + h.c.)",
        {},
        real("xi_k") * count(c("k", UP))
        + real("xi_-k") * count(c("minusk", DOWN))
        - real("Delta") * hc(c("k", UP).H * c("minusk", DOWN).H),
    ),
    "dot in a Josephson junction": (
        r"\xi(n_\uparrow+n_\downarrow)-\Gamma\cos\frac{\varphi}{2}"
        r"\left(d_\uparrow^\dagger d_\downarrow^\dagger+{\rm H.c.}\right)"
        r"+\frac U2(n_\uparrow+n_\downarrow-1)^2",
        {},
        real("xi") * (count(d(UP)) + count(d(DOWN)))
        - real("Gamma") * sp.cos(phi / 2) * hc(d(UP).H * d(DOWN).H)
        + U / 2 * (count(d(UP)) + count(d(DOWN)) - 1) ** 2,
    ),
    "Cooper pair splitter": (
        "H = Γ/√2 (d1↑† d2↓† − d1↓† d2↑† + H.c.)",
        {},
        real("Gamma") / sp.sqrt(2) * hc(d(1, UP).H * d(2, DOWN).H - d(1, DOWN).H * d(2, UP).H),
    ),
    "dot on a Majorana wire": (
        r"\epsilon_M\left(f^\dagger f-\frac12\right)+\lambda(d-d^\dagger)(f+f^\dagger)",
        {},
        real("epsilon_M") * (count(f()) - half) + lam * (d() - d().H) * (f() + f().H),
    ),
    # Populations and other macroscopic systems
    "migration": (
        r"""H=\sum_{\alpha=1}^{2}H_\alpha+\mu_a
        \sum_{\alpha\neq\beta}^{2}p_{\alpha,\beta}\,a_\alpha a_\beta^\dagger,\qquad
        H_\alpha=\omega_\alpha^a a_\alpha^\dagger a_\alpha+\omega_\alpha^b b_\alpha^\dagger b_\alpha
        +\lambda_\alpha(a_\alpha^\dagger b_\alpha+b_\alpha^\dagger a_\alpha)""",
        {},
        sum(
            real(f"omega_{j}^a") * n(j)
            + real(f"omega_{j}^b") * count(B(j))
            + real(f"lambda_{j}") * hop(a(j), B(j))
            + real("mu_a") * real(f"p_{j}{3 - j}") * a(j) * a(3 - j).H
            for j in (1, 2)
        ),
    ),
    "closed ecosystem": (
        r"""\left\{\begin{array}{ll} H=H_0+H_I, \qquad\mbox{with}\\ H_0=\sum_{j=0}^{2}\omega_j a_j^\dagger a_j,\\
        H_I=\sum_{j=0}^{1}\lambda_j\left(a_ja_2^\dagger+a_2a_j^\dagger\right). \end{array}\right.""",
        {},
        sum(real(f"omega_{j}") * n(j) for j in range(3)) + sum(real(f"lambda_{j}") * hc(a(j) * a(2).H) for j in (0, 1)),
    ),
    "alliances": (
        r"\sum_{1\le j<k\le2}\left[\mu_{jk}^{ex}(p_j^\dagger p_k+p_k^\dagger p_j)"
        r"+\mu_{jk}^{\rm coop}(p_j^\dagger p_k^\dagger+p_kp_j)\right]",
        {},
        real("mu_12^ex") * hop(P(1), P(2)) + real("mu_12^coop") * hc(P(1).H * P(2).H),
    ),
    "love affair": (
        r"H=\lambda\left(a_1^M\,{a_2^\dagger}+a_2\,{a_1^\dagger}^M\right)",
        {"values": {"M": 2}, "bosons": "a"},
        lam * hc(A(1) ** 2 * A(2).H),
    ),
    "predator and prey, typed": (
        "omega1*n1 + omega2*n2 + gamma*(a1^+*a2 + a2^+*a1) - 0.25*n1*n2",
        {},
        real("omega_1") * n(1) + real("omega_2") * n(2) + real("gamma") * hop(a(1), a(2)) - n(1) * n(2) / 4,
    ),
    # Quantum optics
    "Jaynes-Cummings": (
        r"\hbar\omega_c\hat a^\dagger\hat a+\frac{\hbar\omega_0}{2}(e^\dagger e-g^\dagger g)"
        r"+\frac{\hbar\Omega}{2}(\hat a\,e^\dagger g+\hat a^\dagger g^\dagger e)",
        {"bosons": "a"},
        real("omega_c") * count(A())
        + real("omega_0") / 2 * (count(E()) - count(G()))
        + Omega / 2 * hc(A() * E().H * G()),
    ),
    "Kerr oscillator": (
        r"\Delta\,a^\dagger a-K a^{\dagger2}a^2+\epsilon_2(a^{\dagger 2}+a^{2})",
        {"bosons": "a"},
        Delta * count(A()) - real("K") * A().H ** 2 * A() ** 2 + real("epsilon_2") * hc(A() ** 2),
    ),
    "optomechanics, from a PDF": (
        "Ĥ = −ℏ∆â†â + ℏΩb̂†b̂ − ℏg₀â†â(b̂ + b̂†)",
        {"bosons": "a,b"},
        -Delta * count(A()) + Omega * count(b()) - real("g_0") * count(A()) * hc(b()),
    ),
    "three-wave mixing": (
        r"i\hbar\chi^{(2)}\left(a_p a_s^\dagger a_\mathrm{i}^\dagger-\mathrm{H.c.}\right)",
        {"bosons": "a"},
        hc(I * real("chi^(2)") * A("p") * A("s").H * A("i").H),
    ),
    # Solids and molecules
    "Su-Schrieffer-Heeger": (
        r"v\sum_{n=1}^{N}(c^\dagger_{n,A}c_{n,B}+h.c.)+w\sum_{n=1}^{N-1}(c^\dagger_{n+1,A}c_{n,B}+h.c.)",
        {"values": {"N": 2}},
        real("v") * (hop(c(1, "A"), c(1, "B")) + hop(c(2, "A"), c(2, "B"))) + real("w") * hop(c(2, "A"), c(1, "B")),
    ),
    "Holstein": (
        r"-t\sum_{\langle ij\rangle}(c_i^\dagger c_j+c_j^\dagger c_i)+\omega\sum_ib_i^\dagger b_i"
        r"-g\sum_ic_i^\dagger c_i(b_i^\dagger+b_i)",
        {"lattice": "chain:2", "bosons": "b"},
        -t * hop(c(1), c(2)) + sum(omega * nb(j) - g * nc(j) * hc(b(j)) for j in (1, 2)),
    ),
    "projected hopping": (
        r"-t\sum_{\langle ij\rangle\sigma}"
        r"\left[(1-n_{i,-\sigma})c^\dagger_{i\sigma}c_{j\sigma}(1-n_{j,-\sigma})+{\rm h.c.}\right]"
        r"-\frac J4\sum_{\langle ij\rangle}n_in_j",
        {"lattice": "1-2"},
        sum(-t * hc((1 - nc(1, r)) * c(1, s).H * c(2, s) * (1 - nc(2, r))) for s, r in [SPINS, SPINS[::-1]])
        - J / 4 * site(1) * site(2),
    ),
    "exchange": (
        r"\frac{J}{2}\sum_{\sigma,\sigma^\prime}c^\dagger_{1\sigma}c^{\phantom\dagger}_{1\sigma^\prime}"
        r"c^\dagger_{2\sigma^\prime}c^{\phantom\dagger}_{2\sigma}",
        {},
        J / 2 * sum(c(1, s).H * c(1, r) * c(2, r).H * c(2, s) for s in SPINS for r in SPINS),
    ),
    "molecular integrals": (
        r"\sum_{p,q=1}^2h_{pq}a_p^\dagger a_q+\frac12\sum_{pqrs}^2 V_{pqrs}a_p^\dagger a_q^\dagger a_ra_s",
        {},
        sum(real(f"h_{p}{q}") * a(p).H * a(q) for p in (1, 2) for q in (1, 2))
        + (real("V_1221") + real("V_2112") - real("V_1212") - real("V_2121")) / 2 * n(1) * n(2),
    ),
    "perfect transfer": (
        r"\frac\lambda2\sum_{n=1}^{N-1}\sqrt{n(N-n)}\,(a_n^\dagger a_{n+1}+\mathrm{h.c.})",
        {"values": {"N": 4}},
        lam / 2 * (sp.sqrt(3) * (hop(a(1), a(2)) + hop(a(3), a(4))) + 2 * hop(a(2), a(3))),
    ),
    "a mixing angle": (
        r"V\cos\theta\,(n_1-n_2)+V\sin\theta\,(a_1^\dagger a_2+a_2^\dagger a_1)",
        {},
        V * sp.cos(theta) * (n(1) - n(2)) + V * sp.sin(theta) * hop(a(1), a(2)),
    ),
}


@pytest.mark.parametrize("name", MODELS)
def test_a_model_reads_right(name):
    text, options, expected = MODELS[name]
    assert parse(text, **options) == expected
