"""Parsing is linear: time and peak memory for 10,000 terms, as ratios to those for 1,000."""

import gc
import sys
import time
from collections.abc import Callable

from sympy.core.cache import clear_cache

from benchmarks.measure import table
from fermidyn.notation import parse

SMALL, LARGE = 1_000, 10_000


def written_out(terms: int) -> str:
    return " + ".join(f"ε{j} n{j} + J (c{j}† c{j + 1} + h.c.)" for j in range(1, terms // 2 + 1))


def as_a_sum(terms: int) -> str:
    return rf"\sum_{{j=1}}^{{{terms // 2}}} [\epsilon_j n_j + J (c_j^\dagger c_{{j+1}} + h.c.)]"


def cost(text: str) -> tuple[float, int]:
    """Processor time, and the most blocks of memory that the parse holds at once.

    Blocks are counted at each garbage collection, since tracing each allocation is six times slower.
    """
    clear_cache()
    gc.collect()
    blocks = [sys.getallocatedblocks()]

    def sample(phase: str, _: object) -> None:
        if phase == "stop":
            blocks.append(sys.getallocatedblocks())

    gc.callbacks.append(sample)
    begin = time.process_time()
    parse(text)
    seconds = time.process_time() - begin
    gc.callbacks.remove(sample)
    return seconds, max(blocks) - blocks[0]


def ratios(write: Callable[[int], str]) -> list[float]:
    parse(write(2))  # loads the grammar
    small, large = cost(write(SMALL)), cost(write(LARGE))
    return [big / little for big, little in zip(large, small)]


def main() -> None:
    """Time and memory of parsing 10,000 terms against 1,000."""
    forms = {"written out": written_out, "as a sum": as_a_sum}
    rows = ([name, *ratios(write)] for name, write in forms.items())
    table(f"Parsing {LARGE:,} terms, as a multiple of {SMALL:,} terms", ["Text", "Time", "Peak blocks of memory"], rows)


if __name__ == "__main__":
    main()
