"""Wilson primes: p^2 divides (p-1)! + 1.

Morley's congruence needs only half the factorial: with h = (p-1)/2 and p > 3,
(p-1)! = (-1)^h * 4^(p-1) * h!^2 (mod p^2). A remainder tree gives h! modulo p^2 for many p at once, as in
Costa, Gerbicz and Harvey, "A search for Wilson primes".
"""

import math
from collections.abc import Callable, Generator, Iterator
from typing import NamedTuple

import gmpy2
from gmpy2 import mpz

from primehunt.errors import InputError, PrimehuntError
from primehunt.factoring.trial import primes_between

MAX_LIMIT = 2**32

_PIECE = 2**24  # the width of the range of primes that one tree holds
_PRIMES_IN_A_LEAF = 24


class _Node(NamedTuple):
    """The product of the squares of consecutive primes. A leaf lists them; others list only the last."""

    modulus: mpz
    primes: list[int]
    halves: tuple["_Node", ...]


def wilson_primes(limit: int, on_progress: Callable[[int], None] | None = None) -> Iterator[int]:
    """Those up to the limit, ascending. `on_progress` is told now and then which prime has been reached."""
    if not isinstance(limit, int) or not 0 <= limit <= MAX_LIMIT:
        raise InputError("the limit must be a whole number from 0 to 2^32")
    return _search(limit, on_progress)


def _search(limit: int, on_progress: Callable[[int], None] | None) -> Iterator[int]:
    for place, (p, quotient) in enumerate(wilson_quotients(3, limit)):  # 2 and 3 have the quotient 1
        if quotient == 0:
            yield p
        if on_progress and place % 1000 == 0:
            on_progress(p)


def wilson_quotients(low: int, high: int) -> Iterator[tuple[int, int]]:
    """Each prime with 3 <= low < p <= high, and ((p-1)! + 1)/p modulo p."""
    for start in range(low, high, _PIECE):
        if primes := list(primes_between(start, min(start + _PIECE, high))):
            root = _tree(primes)
            yield from _descend(root, start // 2, _factorial(start // 2, root.modulus), False)


def _tree(primes: list[int]) -> _Node:
    if len(primes) <= _PRIMES_IN_A_LEAF:
        return _Node(mpz(math.prod(primes)) ** 2, primes, ())
    left, right = _tree(primes[: len(primes) // 2]), _tree(primes[len(primes) // 2 :])
    return _Node(left.modulus * right.modulus, primes[-1:], (left, right))


def _factorial(n: int, modulus: mpz) -> mpz:
    """By binomials, which have only n bits."""
    if n * n.bit_length() <= max(64, modulus.bit_length()):
        return gmpy2.fac(n) % modulus
    half = _factorial(n // 2, modulus)
    binomial = gmpy2.comb(n, n // 2) * (n // 2 + 1 if n % 2 else 1) % modulus
    return half * half % modulus * binomial % modulus


def _descend(
    node: _Node, n: int, factorial: mpz, wants_product: bool
) -> Generator[tuple[int, int], None, mpz]:
    """Takes n! modulo the node on to its last prime. Returns what it multiplied by, if that is wanted."""
    if not node.halves:
        product = mpz(1)
        for p in node.primes:
            product *= math.prod(range(n + 1, p // 2 + 1))
            n, square = p // 2, mpz(p * p)
            half = factorial % square * (product % square)
            whole = half * half * gmpy2.powmod(4, p - 1, square)
            quotient, remainder = divmod(((-whole if n % 2 else whole) + 1) % square, p)
            if remainder:
                raise PrimehuntError(f"Wilson's theorem fails for {p}; this machine's hardware is suspect")
            yield p, int(quotient)
        return product
    left, right = node.halves
    first = yield from _descend(left, n, factorial % left.modulus, True)
    factorial = factorial % right.modulus * (first % right.modulus) % right.modulus
    second = yield from _descend(right, left.primes[-1] // 2, factorial, wants_product)
    return first * second if wants_product else mpz(1)
