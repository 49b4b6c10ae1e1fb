"""Parsing is linear: time and peak memory for 10,000 terms, as ratios to those for 1,000."""

import time
from collections.abc import Callable

from benchmarks.measure import alone, peak_memory, table
from fermidyn.notation import parse

SMALL, LARGE = 1_000, 10_000


def written_out(terms: int) -> str:
    return " + ".join(f"ε{j} n{j} + J (c{j}† c{j + 1} + h.c.)" for j in range(1, terms // 2 + 1))


def as_a_sum(terms: int) -> str:
    return rf"\sum_{{j=1}}^{{{terms // 2}}} [\epsilon_j n_j + J (c_j^\dagger c_{{j+1}} + h.c.)]"


def cost(text: str) -> tuple[float, float]:
    """Processor time, and what the parse adds to the peak memory of a new process."""
    parse(written_out(2))  # loads the grammar
    before, begin = peak_memory(), time.process_time()
    parse(text)
    return time.process_time() - begin, peak_memory() - before


def ratios(write: Callable[[int], str]) -> list[float]:
    small, large = (alone(cost, write(terms)) for terms in (SMALL, LARGE))
    return [big / little for big, little in zip(large, small)]


def main() -> None:
    """Time and memory of parsing 10,000 terms against 1,000."""
    forms = {"written out": written_out, "as a sum": as_a_sum}
    rows = ([name, *ratios(write)] for name, write in forms.items())
    table(f"Parsing {LARGE:,} terms, as a multiple of {SMALL:,} terms", ["Text", "Time", "Peak memory"], rows)


if __name__ == "__main__":
    main()
