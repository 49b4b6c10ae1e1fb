"""Parsing is linear: time and peak memory for 10,000 terms, as ratios to those for 1,000."""

import time
import tracemalloc
from collections.abc import Callable

from sympy.core.cache import clear_cache

from benchmarks.measure import table
from fermidyn.notation import parse

SMALL, LARGE = 1_000, 10_000


def written_out(terms: int) -> str:
    return " + ".join(f"ε{j} n{j} + J (c{j}† c{j + 1} + h.c.)" for j in range(1, terms // 2 + 1))


def as_a_sum(terms: int) -> str:
    return rf"\sum_{{j=1}}^{{{terms // 2}}} [\epsilon_j n_j + J (c_j^\dagger c_{{j+1}} + h.c.)]"


def seconds(text: str) -> float:
    clear_cache()
    begin = time.process_time()
    parse(text)
    return time.process_time() - begin


def peak_bytes(text: str) -> float:
    clear_cache()
    tracemalloc.start()
    parse(text)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return peak


def ratio(measure: Callable[[str], float], write: Callable[[int], str], repeats: int) -> float:
    small, large = (min(measure(write(terms)) for _ in range(repeats)) for terms in (SMALL, LARGE))
    return large / small


def main() -> None:
    parse(written_out(2))  # loads the grammar
    forms = {"written out": written_out, "as a sum": as_a_sum}
    rows = ([name, ratio(seconds, write, 2), ratio(peak_bytes, write, 1)] for name, write in forms.items())
    table(f"Parsing {LARGE:,} terms, as a multiple of {SMALL:,} terms", ["Text", "Time", "Peak memory"], rows)
