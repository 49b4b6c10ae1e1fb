"""A job past each limit, at its default, as a user would bring it. None could finish within the tests' time."""

import dataclasses

import pytest
import sympy as sp

import fermidyn as fd

HUBBARD = r"-J \sum_{<ij>,\sigma} (c_{i\sigma}^\dagger c_{j\sigma} + h.c.) + U \sum_i n_{i\uparrow} n_{i\downarrow}"
ALL_PAIRS = r"J \sum_{i=1}^{19} \sum_{j=i+1}^{19} (c_i^\dagger c_j + h.c.) + V n_1 n_2"
FAR_HOPS = r"\sum_{j=1}^{10} \sum_{k=j+1}^{10} (c_j^\dagger c_k + h.c.)/(k - j)"


def hubbard(sites):
    return fd.evolve(fd.parse(HUBBARD, lattice=f"chain:{sites}"), (1, 0, 0, 1) * (sites // 2))


def first(run):
    return run.density(run.modes[0])


def swap():
    return fd.evolve("a1† a2 + h.c.", (1, 0))


JOBS = {
    "characters": lambda: fd.parse("n1 + " * 10**6 + "n1"),
    "nesting": lambda: fd.parse("(" * 10**4 + "n1" + ")" * 10**4),
    "terms": lambda: fd.parse(r"\sum_{j=1}^{1000000000} n_j"),
    "terms of a product": lambda: fd.parse(r"\sum_{j=1}^{500} n_j") ** 6,
    "terms of a series": lambda: hubbard(20).series("n_{9↑}", 40),
    "power": lambda: fd.boson() ** 10**9,
    "digits": lambda: swap().evaluate([1], digits=10**9),
    "matrix_modes": lambda: fd.annihilators(30),
    "kets": lambda: first(hubbard(20)),
    "kets of a matrix": lambda: fd.propagator(sp.banded(400, {1: 1, -1: 1})),
    "entries": lambda: first(fd.evolve(ALL_PAIRS, (1, 0) * 9 + (0,))),
    "levels": lambda: first(hubbard(10)),
    "coefficients": lambda: first(hubbard(8)),
    "operations": lambda: first(fd.evolve(fd.parse(FAR_HOPS) ** 2 + fd.parse("V c1† c1"), (1, 0) * 5)),
    "starts": lambda: first(fd.evolve(hubbard(8).hamiltonian)),
    "times": lambda: swap().evaluate(range(10**12)),
}


@pytest.mark.parametrize("job", JOBS)
def test_a_job_past_a_limit_is_refused_by_its_name(job):
    with pytest.raises(fd.LimitError, match=rf"(?s)the limit is [\d,]+\..*--limit {job.split()[0]}=N"):
        JOBS[job]()


def test_every_limit_has_such_a_job():
    assert {field.name for field in dataclasses.fields(fd.limits)} - set(JOBS) == {"bilinear_modes"}  # which only warns
