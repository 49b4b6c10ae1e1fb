"""fermidyn against SciPy: deriving against a sweep, evaluating against one evolution, lattices against `expm`."""

from typing import Any

import numpy as np
import scipy.linalg
import scipy.sparse.linalg

import fermidyn as fd
from benchmarks.measure import alone, derive, peak_memory, quickest, table, timed, warm_up
from benchmarks.models import MODELS, numeric_block, values

STANDARD = [
    "Hubbard ring of 4",
    "t-V chain of 8",
    "t-V ring of 10",
    "Hubbard ring of 6",
    "Hubbard chain of 6",
    "t-V ring of 12",
    "t-V ring of 14",
    "Hubbard ring of 8",
]
HARDER = ["t-V ring of 10, one domain", "t-V chain of 8, one impurity", "t-V chain of 6, three impurities"]
LARGE = ["t-V ring of 16", "t-V chain of 10", "Hubbard ring of 10"]
_SWEEP = ["Model", "Parameters", "Kets", "Levels", "Seconds", "Sweeps", "Peak MB"]


def sweeps() -> None:
    """Deriving every density, against a numerical sweep."""
    table("Deriving every density", _SWEEP, (alone(_sweep, name) for name in STANDARD + HARDER))


def large() -> None:
    """The same up to the Hubbard ring of 10, which takes minutes and gigabytes."""
    table("The largest jobs", _SWEEP, (alone(_sweep, name) for name in LARGE))


def evaluation() -> None:
    """`evaluate` at 10,000 times, against diagonalizing the block and evolving it."""
    header = ["Model", "`evaluate`, seconds", "Diagonalizing, seconds", "Ratio"]
    table("Evaluating at 10,000 times", header, (alone(_evaluation, name) for name in STANDARD[3:]))


def lattices() -> None:
    """One density of a quadratic H, against `expm` on twice as many modes."""
    jobs = [("wall in a chain of 100", 50), ("migration on 11 × 11", 1), ("migration on 11 × 11", 135)]
    table(
        "One density on a lattice", ["Model", "Mode", "Seconds", "`expm`s", "Peak MB"], (alone(_one, *x) for x in jobs)
    )


def by_diagonalizing(matrix: scipy.sparse.csr_array, times: np.ndarray) -> np.ndarray:
    energies, vectors = np.linalg.eigh(matrix.toarray())
    phases = np.exp(-1j * np.outer(energies, times)) * vectors[0, :, None]
    return (vectors @ phases.view(float)).view(complex)  # a real product, which is half the work


def _sweep(name: str) -> list[Any]:
    H, start = MODELS[name]()
    seconds, run = derive((H, start))
    memory = peak_memory()
    occupations, matrix = numeric_block(H, start)
    kets, vector = matrix.shape[0], np.eye(1, matrix.shape[0], dtype=complex)[0]
    ways = [
        lambda: scipy.sparse.linalg.expm_multiply(-1j * matrix, vector, start=0, stop=20, num=200),
        lambda: by_diagonalizing(matrix, np.linspace(0, 20, 200)),
    ]
    sweep = 100 * quickest(*ways[: 1 + (kets < 1500)])
    wanted = occupations @ abs(scipy.sparse.linalg.expm_multiply(-2j * matrix, vector)) ** 2
    np.testing.assert_allclose(run.evaluate([2], values(H))[:, 0], wanted, atol=1e-9)
    levels = run._atlas.plain.blocks.orbits[0].motion.spectrum.degree
    return [name, len(H.free_symbols), kets, levels, seconds, seconds / sweep, memory]


def _evaluation(name: str) -> list[Any]:
    H, start = MODELS[name]()
    run, times = derive((H, start))[1], np.linspace(0, 20, 10_000)
    occupations, matrix = numeric_block(H, start)
    seconds, found = timed(lambda: run.evaluate(times, values(H)))  # once only, since a second call would find caches
    runs = [timed(lambda: occupations @ abs(by_diagonalizing(matrix, times)) ** 2) for _ in range(2)]
    np.testing.assert_allclose(found, runs[0][1], atol=1e-9)
    numerical = min(seconds for seconds, _ in runs)
    return [name, seconds, numerical, seconds / numerical]


def _one(name: str, number: int) -> list[Any]:
    H, start = MODELS[name]()
    mode = H.modes[number - 1]
    warm_up()
    seconds, _ = timed(lambda: fd.evolve(H, start).density(mode))
    memory = peak_memory()
    # The one-particle matrix and its negative, as for the annihilators and creators together.
    single = numeric_block(H, (1,) + (0,) * (len(start) - 1))[1].toarray()
    doubled = scipy.linalg.block_diag(single, -single)
    return [name, str(mode), seconds, seconds / quickest(lambda: scipy.linalg.expm(-2j * doubled)), memory]
