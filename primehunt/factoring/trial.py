"""Small primes, and division by them."""

from array import array
from collections.abc import Iterator
from functools import lru_cache
from itertools import compress
from math import isqrt

import gmpy2
from gmpy2 import mpz

_SEGMENT = 1 << 20

_primorial = lru_cache(maxsize=16)(gmpy2.primorial)


def primes_between(low: int, high: int) -> Iterator[int]:
    """The primes with low < p <= high, by a segmented sieve of Eratosthenes."""
    for start in range(max(low + 1, 2), high + 1, _SEGMENT):
        stop = min(start + _SEGMENT, high + 1)
        is_prime = bytearray([1]) * (stop - start)
        for p in primes_between(1, isqrt(stop - 1)):
            first = max(p * p - start, -start % p)
            is_prime[first::p] = bytes(len(range(first, stop - start, p)))
        yield from compress(range(start, stop), is_prime)


@lru_cache(maxsize=16)
def _primes_up_to(bound: int) -> "array[int]":
    return array("L", primes_between(1, bound))


def small_prime_divisors(n: mpz, bound: int) -> Iterator[mpz]:
    """The primes up to the bound that divide n, ascending. One gcd spares most of the divisions."""
    product = gmpy2.gcd(n, _primorial(bound))
    for p in _primes_up_to(bound) if product > 1 else ():
        if p * p > product:
            break
        if product % p == 0:
            product //= p
            yield mpz(p)
    if product > 1:
        yield product


def trial_division(n: mpz, bound: int) -> list[mpz]:
    """The least prime factor, if it is below n and within the bound."""
    primes = primes_between(1, int(min(bound, gmpy2.isqrt(n))))
    return next(([mpz(p)] for p in primes if n % p == 0), [])
