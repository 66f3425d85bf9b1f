"""The functions that an expression may call, as PFGW defines them.

Each has an estimate beside it, so that a call can be refused before anything is computed.
"""

import math
from collections.abc import Callable, Iterator
from functools import lru_cache
from itertools import combinations
from typing import TYPE_CHECKING, NamedTuple

import gmpy2
from gmpy2 import mpz

from primehunt.errors import InputError
from primehunt.forms.numbers import MAX_BITS, count_digits

if TYPE_CHECKING:
    from primehunt.arrays import Integers

MAX_PRIME_INDEX = 5_000_000
MAX_NEXT_PRIME_BITS = 7000
GOLDEN_BITS = math.log2((1 + 5**0.5) / 2)


class DomainError(InputError):
    """A function has no value here. The message gives only the cause."""


class LimitError(InputError):
    """A function's argument is past its limit. The message gives only the cause."""


class Function(NamedTuple):
    """`cost` gives the bits of the longest number that `value` makes, and its work counted as bits too."""

    value: Callable[..., mpz]
    cost: Callable[..., tuple[float, float]]


def log2(value: int | mpz) -> float:
    return math.log2(int(abs(value))) if value else 0.0


def prime_divisors(index: int) -> list[int]:
    """The primes of a number that is short enough for trial division, ascending."""
    primes, p = [], 2
    while p * p <= index:
        if index % p == 0:
            primes.append(p)
            index = int(gmpy2.remove(index, p)[0])
        p += 1 + p % 2
    return primes + [index] * (index > 1)


def moebius_terms(index: int) -> Iterator[tuple[int, int]]:
    """Each divisor d of the index for which mu(index/d) is not 0, with that sign."""
    primes = prime_divisors(index)
    for count in range(len(primes) + 1):
        for chosen in combinations(primes, count):
            yield index // math.prod(chosen), (-1) ** count


def _primitive_part(term: Callable[[int], mpz], index: int) -> mpz:
    """What is left of a term of a divisibility sequence without the parts of earlier terms."""
    if not index:
        return mpz(0)
    products = {1: mpz(1), -1: mpz(1)}
    for divisor, sign in moebius_terms(index):
        products[sign] *= term(divisor)
    return gmpy2.divexact(products[1], products[-1])


def cyclotomic(index: int | mpz, x: mpz) -> mpz:
    index = int(index)
    if abs(x) != 1 or index == 0:
        return _primitive_part(lambda d: x**d - 1, index)
    if index <= 2:
        return x + (-1) ** index
    # The quotient is 0/0 here. Phi(m, 1) is p for a power m of the prime p, and Phi(2m, -1) is the same.
    primes = prime_divisors(index if x == 1 else index // 2 if index % 2 == 0 else 1)
    return mpz(primes[0] if len(primes) == 1 else 1)


def _repunit(count: mpz, pattern: mpz | None = None) -> mpz:
    unit = mpz(10) ** count_digits(pattern or 1)
    return (unit**count - 1) // (unit - 1) * (1 if pattern is None else pattern)


def first_primes(count: int) -> "Integers":
    """At least so many primes, in an array that callers share."""
    return _primes_below(1 << int(count * (math.log(count + 6) + 3) + 16).bit_length())


@lru_cache(maxsize=32)
def _primes_below(limit: int) -> "Integers":
    import numpy as np

    is_prime = np.ones(limit // 2, np.bool_)  # of the odd numbers, with 1 standing for 2
    for p in range(3, math.isqrt(limit) + 1, 2):
        if is_prime[p // 2]:
            is_prime[p * p // 2 :: p] = False
    primes: Integers = np.maximum(2 * np.flatnonzero(is_prime) + 1, 2)
    return primes


@lru_cache(maxsize=256)
def _neighbouring_prime(x: mpz, step: int) -> mpz:
    return gmpy2.next_prime(max(x, 1)) if step > 0 else gmpy2.prev_prime(x)


def _index(value: mpz) -> int:
    """An argument that counts something, capped where it is too large in any case."""
    if value < 0:
        raise DomainError("is given a negative number")
    return int(min(value, 2 * MAX_BITS))


def _sequence_cost(bits_a_term: float, work: float = 1) -> Callable[[mpz], tuple[float, float]]:
    return lambda index: (_index(index) * bits_a_term, _index(index) * bits_a_term * (work - 1))


def _repunit_cost(count: mpz, pattern: mpz | None = None) -> tuple[float, float]:
    _index(pattern or mpz(0))
    return _index(count) * count_digits(pattern or 1) * math.log2(10), 0


def _cyclotomic_cost(index: mpz, x: mpz) -> tuple[float, float]:
    if _index(index) > MAX_BITS:
        raise LimitError(f"takes an index of {MAX_BITS:,} at most")
    return _index(index) * log2(x), 3 * _index(index) * log2(x) + _index(index) ** 0.5


def _prime_cost(index: mpz) -> tuple[float, float]:
    if _index(index) == 0:
        raise DomainError("counts the primes from 1")
    if index > MAX_PRIME_INDEX:
        raise LimitError(f"takes an index of {MAX_PRIME_INDEX:,} at most")
    return 0, 0


def _binomial_cost(top: mpz, bottom: mpz) -> tuple[float, float]:
    _index(min(top, bottom))
    few = _index(max(mpz(0), min(bottom, top - bottom)))
    if top < 2**40:
        bits = (math.lgamma(top + 1) - math.lgamma(top - few + 1) - math.lgamma(few + 1)) / math.log(2)
    else:
        bits = few * log2(top) - math.lgamma(few + 1) / math.log(2)
    return bits, few * log2(top) * (1 if top < 2**64 else 50)


def _next_prime_cost(x: mpz) -> tuple[float, float]:
    if x.bit_length() > MAX_NEXT_PRIME_BITS:
        raise LimitError(f"takes a number of {MAX_NEXT_PRIME_BITS:,} bits at most")
    return log2(x), 4 * MAX_BITS * (x.bit_length() / MAX_NEXT_PRIME_BITS) ** 3


def _previous_prime_cost(x: mpz) -> tuple[float, float]:
    if x < 3:
        raise DomainError("needs a number above 2")
    return _next_prime_cost(x)


FUNCTIONS = {
    "F": Function(lambda index: gmpy2.fib(int(index)), _sequence_cost(GOLDEN_BITS)),
    "L": Function(lambda index: gmpy2.lucas(int(index)), _sequence_cost(GOLDEN_BITS)),
    "U": Function(lambda index: _primitive_part(gmpy2.fib, int(index)), _sequence_cost(GOLDEN_BITS, 4)),
    "V": Function(
        lambda index: _primitive_part(gmpy2.fib, 2 * int(index)), _sequence_cost(2 * GOLDEN_BITS, 4)
    ),
    "R": Function(_repunit, _repunit_cost),
    "Phi": Function(cyclotomic, _cyclotomic_cost),
    "p": Function(lambda index: mpz(int(first_primes(int(index))[int(index) - 1])), _prime_cost),
    "C": Function(
        lambda top, bottom: gmpy2.comb(top, min(bottom, top - bottom)) if bottom <= top else mpz(0),
        _binomial_cost,
    ),
    "gcd": Function(gmpy2.gcd, lambda a, b: (0, 50 * min(log2(a), log2(b)) + max(log2(a), log2(b)))),
    "nextprime": Function(lambda x: _neighbouring_prime(x, +1), _next_prime_cost),
    "prevprime": Function(lambda x: _neighbouring_prime(x, -1), _previous_prime_cost),
}
