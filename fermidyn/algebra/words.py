"""Normal-ordered products of ladder operators, without coefficients.

A word lists (mode, p, q) in mode order and stands for the product of the factors a†ᵖ a^q in that order.
So n₁ a₂† is ((a1, 1, 1), (a2, 1, 0)), and the identity is ().
"""

from bisect import bisect
from functools import lru_cache
from math import comb, factorial

from fermidyn.algebra.modes import Mode

Factor = tuple[Mode, int, int]
Word = tuple[Factor, ...]


def _anticommutes(factor: Factor) -> bool:
    mode, p, q = factor
    return p != q and not mode.boson


def is_odd(word: Word) -> bool:
    """Whether the word changes the parity of the number of fermions."""
    return sum(map(_anticommutes, word)) % 2 == 1


def degree(word: Word) -> int:
    """The number of ladder operators."""
    return sum(p + q for _, p, q in word)


def adjoint(word: Word) -> tuple[int, Word]:
    """(sign, w) with word† = sign · w."""
    odd = sum(map(_anticommutes, word))
    return -1 if odd % 4 > 1 else 1, tuple((mode, q, p) for mode, p, q in word)


def multiply(left: Word, right: Word) -> list[tuple[int, Word]]:
    """The product of two words, as a sum of whole multiples of words."""
    products: list[tuple[int, Word]] = [(1, ())]
    sign, taken = 1, 0
    to_pass = sum(map(_anticommutes, left))  # the odd factors of `left` on later modes
    for factor in right:
        begin = taken
        while taken < len(left) and left[taken][0] < factor[0]:
            to_pass -= _anticommutes(left[taken])
            taken += 1
        before = left[begin:taken]
        options: list[tuple[int, Word]] = [(1, (factor,))]
        if taken < len(left) and left[taken][0] == factor[0]:
            options = _same_mode(left[taken], factor)
            to_pass -= _anticommutes(left[taken])
            taken += 1
        if to_pass % 2 and _anticommutes(factor):
            sign = -sign
        products = [(c * d, word + before + last) for c, word in products for d, last in options]
    return [(sign * c, word + left[taken:]) for c, word in products]


def commutator(left: Word, right: Word) -> list[tuple[int, Word]]:
    """left · right − right · left. Only the modes of `left` need multiplying out, so a long `right` costs little."""
    shared = {mode for mode, _, _ in left}
    near = tuple(factor for factor in right if factor[0] in shared)
    far = [factor for factor in right if factor[0] not in shared]
    odd = [mode for mode, p, q in far if p != q and not mode.boson]

    def crossings(word: Word) -> int:
        """With the far factors, on the way from word · far to mode order."""
        return sum(bisect(odd, factor[0]) for factor in word if _anticommutes(factor))

    terms = _bracket(left, near, 1 if len(odd) % 2 and is_odd(left) else -1)
    return [(-c if crossings(near + word) % 2 else c, tuple(sorted([*word, *far]))) for c, word in terms]


@lru_cache(maxsize=2**14)
def _bracket(left: Word, right: Word, sign: int) -> list[tuple[int, Word]]:
    """left · right + sign · right · left."""
    total = {word: c for c, word in multiply(left, right)}
    for c, word in multiply(right, left):
        total[word] = total.get(word, 0) + sign * c
    return [(c, word) for word, c in total.items() if c]


def _same_mode(left: Factor, right: Factor) -> list[tuple[int, Word]]:
    """Wick's theorem on one mode: a sum over the number k of contractions."""
    (mode, p1, q1), (_, p2, q2) = left, right
    terms: list[tuple[int, Word]] = []
    for k in range(min(q1, p2) + 1):
        p, q = p1 + p2 - k, q1 + q2 - k
        word = ((mode, p, q),) if p or q else ()
        if mode.boson:
            terms.append((factorial(k) * comb(q1, k) * comb(p2, k), word))
        elif p < 2 and q < 2:
            terms.append((-1 if q1 > k and p2 > k else 1, word))
    return terms
