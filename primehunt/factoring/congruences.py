"""Dixon's method and the continued-fraction method of Morrison and Brillhart.

Both collect relations x^2 = q (mod n) in which q has only small primes. Elimination modulo 2 finds a set
whose q multiply to a square y^2. With X the product of its x, gcd(X - y, n) is then a factor half the time.
"""

import math
from collections.abc import Iterable, Iterator
from itertools import count

import gmpy2
from gmpy2 import mpz

from primehunt.factoring.trial import primes_between, small_prime_divisors

Relation = tuple[mpz, mpz]

_MULTIPLIERS_WEIGHED = 300


def dixon(n: mpz, _effort: int) -> list[mpz]:
    """Takes each x just above the root of a multiple of n, where its square is least."""
    bound = _smoothness_bound(n)
    roots = (gmpy2.isqrt(multiple) + 1 for multiple in count(n, n))
    relations = ((x, x * x % n) for x in roots)
    return _small_factor(n, bound) or _combine(n, list(primes_between(1, bound)), relations)


def cfrac(n: mpz, _effort: int) -> list[mpz]:
    """The convergents of sqrt(k*n) give q below 2*sqrt(k*n). A short period makes way for the next k."""
    bound = _smoothness_bound(n)
    if factor := _small_factor(n, bound):
        return factor
    best_first = sorted(range(1, _MULTIPLIERS_WEIGHED), key=lambda k: -_richness(k, n))
    for k in (k for ks in (best_first, count(_MULTIPLIERS_WEIGHED)) for k in ks):
        primes = [p for p in primes_between(1, bound) if p == 2 or gmpy2.jacobi(k * n, p) >= 0]
        if factor := _combine(n, primes, _convergents(k * n, n)):
            break
    return factor


def _smoothness_bound(n: mpz) -> int:
    logarithm = math.log(int(n))
    return 30 + int(math.exp(0.49 * math.sqrt(logarithm * math.log(logarithm))))


def _small_factor(n: mpz, bound: int) -> list[mpz]:
    """A prime of the factor base that divides n would spoil its relations."""
    return list(small_prime_divisors(n, bound))[:1]


def _richness(k: int, n: mpz) -> float:
    """After Knuth and Schroeppel: how much of log q the small primes make up, less what k adds to it."""
    richness = {1: 4 / 3, 5: 2 / 3}.get(int(k * n % 8), 1 / 3) * math.log(2) - math.log(k) / 2
    for p in primes_between(2, 100):
        mean_power = {1: 2 * p / (p * p - 1), 0: 1 / (p + 1), -1: 0}[gmpy2.jacobi(k * n, p)]
        richness += mean_power * math.log(p)
    return richness


def _convergents(radicand: mpz, n: mpz) -> Iterator[Relation]:
    """Each numerator modulo n and its square, for one period of the continued fraction."""
    root = gmpy2.isqrt(radicand)
    p, q, q_before = root, radicand - root * root, mpz(1)
    x, x_before, sign = root % n, mpz(1), -1
    while q:
        yield x, sign * q
        if q == 1:
            return
        term = (root + p) // q
        p_next = term * q - p
        p, q, q_before = p_next, q_before + term * (p - p_next), q
        x, x_before, sign = (term * x + x_before) % n, x, -sign


def _combine(n: mpz, primes: list[int], relations: Iterable[Relation]) -> list[mpz]:
    """A factor of n, unless the relations run out.

    A row is a bit for each prime with an odd power (bit 0 is the sign), and a bit for each relation in it.
    """
    kept: list[Relation] = []
    rows: dict[int, tuple[int, int]] = {}  # by the highest bit
    for x, q in _smooth(primes, relations):
        odd = int(q < 0) + sum(
            2 << i for i, p in enumerate(primes) if q % p == 0 and gmpy2.remove(q, p)[1] % 2
        )
        used = 1 << len(kept)
        kept.append((x, q))
        while row := rows.get(odd.bit_length()):
            odd, used = odd ^ row[0], used ^ row[1]
        if odd:
            rows[odd.bit_length()] = odd, used
            continue
        xs, qs = zip(*(relation for i, relation in enumerate(kept) if used >> i & 1), strict=True)
        if 1 < (factor := gmpy2.gcd(math.prod(xs) - gmpy2.isqrt(math.prod(qs)), n)) < n:
            return [factor]
    return []


def _smooth(primes: list[int], relations: Iterable[Relation]) -> Iterator[Relation]:
    """Those whose q is a product of the primes, and pairs whose q share the one larger factor they have."""
    primorial, most_left = math.prod(primes, start=mpz(1)), 100 * primes[-1]
    waiting: dict[mpz, Relation] = {}
    for x, q in relations:
        size = abs(q)
        left = size // gmpy2.gcd(pow(primorial % size, 16, size), size) if q else most_left
        if left == 1:
            yield x, q
        elif primes[-1] < left < most_left:
            other_x, other_q = waiting.setdefault(left, (x, q))
            if other_x != x:
                yield x * other_x, q * other_q
