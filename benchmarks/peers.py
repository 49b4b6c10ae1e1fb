"""fermidyn against sympy, Maxima and Giac.

Each peer is handed the block that the start reaches, not the 2^N matrix, with positive parameters and a real time. It
gets its quickest recipe, its start-up is not counted, and it need give only the amplitudes, unsimplified; sympy is
also timed on the way to simplified densities. A result counts if it holds no float and agrees with SciPy at a point.
"""

import re
import shutil
import subprocess
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import scipy.linalg
import sympy as sp

from benchmarks.measure import alone, derivation, table, timed
from benchmarks.models import MODELS, PAPER, block, numeric_block, values

CAP = 20  # seconds
NAMES = [
    "section 4.3",
    "Hubbard dimer",
    "three unequal dots",
    "5 unequal species",
    "Hubbard ring of 3",
    "Hubbard ring of 4",
    "t-V ring of 6",
]
t = sp.Symbol("t", real=True)

Outcome = tuple[float, complex | None] | None  # seconds, and the first amplitude if it is exact; None past the cap


def peers() -> None:
    """Seven small models in fermidyn, sympy, Maxima and Giac, under one time cap."""
    header = ["Model", "fermidyn", "sympy, simplified", "sympy, unsimplified", "Maxima", "Giac"]
    table(f"Seconds in each program, capped at {CAP}", header, map(_row, NAMES))


def paper() -> None:
    """The paper's five models, against sympy's `diagonalize` and `simplify` on the 2^N matrix."""
    times = ((name, _least(derivation, name), _least(_by_sympy, name, True, True)) for name in PAPER)
    rows = ([name, 1000 * own, 1000 * other, other / own] for name, own, other in times)
    table("The paper's models", ["Model", "fermidyn, ms", "sympy, ms", "Times faster"], rows)


def _least(job: Callable[..., Any], *arguments: Any) -> float:
    """The quickest of five new processes, since a few milliseconds are easily disturbed."""
    return min(alone(job, *arguments)[0] for _ in range(5))


def _row(name: str) -> list[Any]:
    wanted = scipy.linalg.expm(-2j * numeric_block(*MODELS[name]())[1].toarray())[0, 0]
    simplified = [alone(_by_sympy, name, True, cap=CAP)]
    plain = [alone(_by_sympy, name, False, cap=CAP)]
    others = [_best(recipes(name), wanted) if shutil.which(x) else "not installed" for x, recipes in _PROGRAMS.items()]
    return [name, alone(derivation, name)[0], _best(iter(simplified), wanted), _best(iter(plain), wanted), *others]


def _best(outcomes: Iterator[Outcome], wanted: complex) -> float | str:
    finished = [x for x in outcomes if x]
    right = [seconds for seconds, value in finished if value is not None and abs(value - wanted) < 1e-6]
    return min(right, default="fails" if finished else f"> {CAP}") or "< 0.01"  # the tick of the peers' clocks


def _symbolic(name: str, whole: bool = False) -> tuple[sp.Matrix, int, list[list[int]], dict[sp.Symbol, int]]:
    """H with plain names, the start's index, each mode's occupation in each ket, and the point to check at."""
    H, start = MODELS[name]()
    names = {x: sp.Symbol(f"p{value}", positive=True) for x, value in values(H).items()}
    point = {names[x]: value for x, value in values(H).items()} | {t: 2}
    if whole:
        occupations = [[ket >> j & 1 for ket in range(2 ** len(start))] for j in range(len(start))]
        return H.matrix().xreplace(names), sum(n << j for j, n in enumerate(start)), occupations, point
    found, entries = block(H, start)
    matrix = sp.zeros(found.shape[1])
    for row, column, sign, c in entries:
        matrix[row, column] += sign * c.xreplace(names)
    return matrix, 0, found.tolist(), point


def _by_sympy(name: str, simplify: bool, whole: bool = False) -> Outcome:
    matrix, first, occupations, point = _symbolic(name, whole)

    def recipe(H: sp.Matrix, first: int, occupations: list[list[int]]) -> sp.Expr:
        P, D = H.diagonalize()
        state = P * sp.diag(*(sp.exp(-sp.I * e * t) for e in D.diagonal())) * P.inv()[:, first]
        for row in occupations if simplify else ():
            sp.simplify(sum(n * x * x.conjugate() for n, x in zip(row, state)))
        return state[first]

    recipe(sp.Matrix([[0, t], [t, 0]]), 0, [[1, 0]])  # keeps imports out of the timing
    sp.core.cache.clear_cache()
    try:
        seconds, amplitude = timed(lambda: recipe(matrix, first, occupations))
    except sp.matrices.exceptions.MatrixError:  # no eigenvalues in radicals
        return CAP, None
    return seconds, complex(amplitude.xreplace(point).evalf())


def _by_maxima(name: str) -> Iterator[Outcome]:
    matrix, _, _, point = _symbolic(name)
    for recipe in ("matrixexp(H, -%i*t)", "matrixexp(-%i*t*H)"):
        script = f"""display2d: false$ linel: 10000$ load(linearalgebra)$ matrixexp(matrix([0, 1], [1, 0]), t)$
            assume({", ".join(f"{x} > 0" for x in point)})$ H: apply(matrix, {matrix.tolist()})$
            begin: elapsed_real_time()$ M: {recipe}$ seconds: elapsed_real_time() - begin$
            z: rectform(float(subst([{", ".join(f"{x} = {value}" for x, value in point.items())}], M[1, 1])))$
            print("RESULT", seconds, float(realpart(z)), float(imagpart(z)), string(M[1, 1]))$"""
        yield _run(["maxima", "--very-quiet", "--batch"], script)


def _by_giac(name: str) -> Iterator[Outcome]:
    matrix, _, _, point = _symbolic(name)
    for recipe in ("M := exp(-i*t*H)", "P, D0 := jordan(H):; M := P * exp(-i*t*D0) * inv(P)"):
        script = f"""{" ".join(f"assume({x} > 0):;" for x in point)} H := {matrix.tolist()}:;
            t0 := time():; {recipe}:; seconds := time() - t0:;
            z := evalf(subst(M[0, 0], {list(point)}, {list(point.values())})):;
            print("RESULT " + seconds + " " + re(z) + " " + im(z) + " " + M[0, 0]):;"""
        yield _run(["giac"], script)


def _run(command: list[str], script: str) -> Outcome:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "script").write_text(script, encoding="ascii")
        try:
            done = subprocess.run([*command, "script"], cwd=folder, input=b"", capture_output=True, timeout=CAP)
        except subprocess.TimeoutExpired:
            return None
    number = r"\s+(-?\d[\d.eE+-]*)"
    found = re.search(rf"RESULT{number * 3}\s+(.*)", (done.stdout + done.stderr).decode("latin-1"))
    if not found or "." in found[4]:
        return CAP, None
    return float(found[1]), complex(float(found[2]), float(found[3]))


_PROGRAMS: dict[str, Callable[[str], Iterator[Outcome]]] = {"maxima": _by_maxima, "giac": _by_giac}
