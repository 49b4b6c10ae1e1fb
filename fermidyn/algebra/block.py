"""The walk from a start to every ket that an operator reaches."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from fermidyn.algebra.kets import Space
from fermidyn.algebra.words import Word
from fermidyn.base.limits import check_limit


class Block(NamedTuple):
    """For each k, word number which[k] takes kets[columns[k]] to factors[k] · kets[rows[k]]."""

    kets: list[int]  # those of the start come first, in their order
    rows: np.ndarray
    columns: np.ndarray
    which: np.ndarray
    factors: np.ndarray


def walk(space: Space, words: Sequence[Word], start: Iterable[int]) -> Block:
    kets = list(start)
    index = {ket: j for j, ket in enumerate(kets)}
    moves, entries = [space.move(word) for word in words], []
    for column, ket in enumerate(kets):
        for which, move in enumerate(moves):
            if factor := space.act(move, ket):
                if (target := ket + move.step) not in index:
                    index[target] = len(kets)
                    kets.append(target)
                entries.append((index[target], column, which, factor))
        check_limit("kets", len(kets), f"H reaches {len(kets):,} kets or more from this start")
    return Block(kets, *np.array(entries).reshape(-1, 4).T)
