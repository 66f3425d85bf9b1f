"""The functions that the number of a certificate may call. docs/numbers.md defines them.

A certificate proves whatever value comes out here, so nothing rests on the probable primes of `nextprime`.
"""

import math
from collections.abc import Callable
from itertools import compress, islice

import gmpy2
from gmpy2 import mpz

Admit = Callable[[float, float], None]
"""Is told the bits of the longest value to come, and the microseconds of work beyond making it, or raises."""

_MAX_INDEX = 2**31
_BITS_OF_A_FIBONACCI_STEP = 0.6943


def _count(value: mpz, least: int = 0) -> int:
    if not least <= value < _MAX_INDEX:
        raise ValueError
    return int(value)


def _term(sequence: Callable[[int], mpz], admit: Admit, index: int | mpz) -> mpz:
    admit(_count(index) * _BITS_OF_A_FIBONACCI_STEP, 0)
    return sequence(int(index))


def _primitive(term: Callable[[int], mpz], admit: Admit, index: int) -> mpz:
    """The factor that a term of a divisibility sequence does not take over from earlier terms."""
    admit(0, math.sqrt(index))
    small = [d for d in range(1, math.isqrt(index) + 1) if index % d == 0]
    primes = [d for d in {*small, *(index // d for d in small)} if gmpy2.is_prime(d)]

    def without(remaining: list[int], at: int) -> mpz:
        if not remaining:
            return term(at)
        whole = without(remaining[1:], at)
        admit(whole.bit_length(), whole.bit_length() / 30)
        return whole // without(remaining[1:], at // remaining[0])

    return without(primes, index) if index else mpz(0)


def _fibonacci_part(admit: Admit, index: mpz) -> mpz:
    return _primitive(lambda at: _term(gmpy2.fib, admit, at), admit, _count(index))


def _cyclotomic(admit: Admit, index: mpz, x: mpz) -> mpz:
    """At 1 the terms vanish. The value there is p for a power of the prime p, and -1 goes with twice that."""
    if abs(x) == 1 and _count(index) > 2:
        prime_power = int(index) if x == 1 else int(index) // 2 if index % 2 == 0 else 1
        admit(0, math.sqrt(prime_power))
        least = next((d for d in range(2, math.isqrt(prime_power) + 1) if prime_power % d == 0), prime_power)
        return mpz(least if least > 1 and gmpy2.remove(prime_power, least)[0] == 1 else 1)
    if index in (1, 2):
        return x + 2 * index - 3

    def term(at: int) -> mpz:
        admit(at * math.log2(int(abs(x)) or 1), 0)
        return x**at - 1

    return _primitive(term, admit, _count(index))


def _repunit(admit: Admit, count: mpz, pattern: mpz | None = None) -> mpz:
    if pattern is not None and pattern < 0:
        raise ValueError
    admit(0, (pattern or 0).bit_length() / 5)
    digits = "1" if pattern is None else pattern.digits()
    admit(bits := _count(count) * len(digits) * math.log2(10), bits / 10)
    return mpz(digits * int(count) or "0")


def _nth_prime(admit: Admit, index: mpz) -> mpz:
    limit = int(_count(index, 1) * (math.log(index) + 4)) + 2
    admit(limit, limit / 10)
    is_prime = bytearray([0, 0]) + bytes([1]) * limit
    for p in range(2, math.isqrt(limit + 1) + 1):
        if is_prime[p]:
            is_prime[p * p :: p] = bytes(len(range(p * p, limit + 2, p)))
    return mpz(next(islice(compress(range(limit + 2), is_prime), int(index) - 1, None)))


def _binomial(admit: Admit, top: mpz, bottom: mpz) -> mpz:
    if min(top, bottom) < 0:
        raise ValueError
    if bottom > top:
        return mpz(0)
    few = _count(min(bottom, top - bottom))
    bits = few * math.log2(int(top) or 1)
    admit(min(top, bits), bits / 10)
    return gmpy2.comb(top, few)


def _gcd(admit: Admit, first: mpz, second: mpz) -> mpz:
    admit(0, max(first.bit_length(), second.bit_length()))
    return gmpy2.gcd(first, second)


def _neighbouring_prime(find: Callable[[mpz], mpz], admit: Admit, start: mpz) -> mpz:
    bits = start.bit_length()
    admit(bits, bits**2 / 40 * (1 + (bits / 1500) ** 1.5))  # a test for about every fortieth bit
    return find(start)


FUNCTIONS: dict[str, tuple[tuple[int, ...], Callable[..., mpz]]] = {
    "F": ((1,), lambda admit, index: _term(gmpy2.fib, admit, index)),
    "L": ((1,), lambda admit, index: _term(gmpy2.lucas, admit, index)),
    "U": ((1,), _fibonacci_part),
    "V": ((1,), lambda admit, index: _fibonacci_part(admit, 2 * index)),
    "R": ((1, 2), _repunit),
    "Phi": ((2,), _cyclotomic),
    "p": ((1,), _nth_prime),
    "C": ((2,), _binomial),
    "gcd": ((2,), _gcd),
    "nextprime": ((1,), lambda admit, x: _neighbouring_prime(gmpy2.next_prime, admit, max(x, mpz(1)))),
    "prevprime": ((1,), lambda admit, x: _neighbouring_prime(gmpy2.prev_prime, admit, x)),
}
"""Each name has its counts of arguments, and a function that raises ValueError where there is no value."""
