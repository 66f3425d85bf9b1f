"""Steps that rest on the factors of n-1 or n+1. docs/certificates.md states each theorem.

Modulo a prime p <= sqrt(N) a curve has at most (N^(1/4) + 1)^2 points, so none of a larger prime order.
Every division below must be possible modulo N; then the same sums hold modulo each p.
"""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from math import prod

import gmpy2
from gmpy2 import mpz

from primehunt.checker.numbers import ProvedSoFar, require

MAX_BOUND = 2**24
_SHORT_BITS = 300  # below this the loops here cost more than their products
Reduction = Callable[[mpz], mpz]

Point = tuple[mpz, mpz] | None  # None is the point at infinity
PRODUCTS_PER_BIT = 20


def proth(proved: ProvedSoFar, n: mpz, base: mpz) -> None:
    reduce = _special_reduction(proved, n, +1, base)
    require(_power(base % n, n >> 1, reduce) == n - 1, "base^((N-1)/2) is not -1")


def llr(proved: ProvedSoFar, n: mpz, base: mpz) -> None:
    reduce = _special_reduction(proved, n, -1, base)
    require(_lucas(base % n, (n + 1) >> 2, reduce) == 0, "V_((N+1)/4) is not 0")


def _special_reduction(proved: ProvedSoFar, n: mpz, sign: int, base: mpz) -> Reduction:
    """Requires n = k*2^e + sign with k < 2^e; that shape reduces by shifts and a short division."""
    e = gmpy2.bit_scan1(n - sign)
    k, mask = (n - sign) >> e, gmpy2.bit_mask(e)
    require(k <= mask, f"its number is not k*2^n{sign:+d} with k < 2^n")
    # Such a product costs a third of an ordinary one, unless k or the base is long.
    weight = 1 / 3 if max(k, base).bit_length() <= 1024 else 2
    proved.charge(weight * n.bit_length(), n.bit_length())

    def reduce(x: mpz) -> mpz:
        quotient, remainder = divmod(x >> e, k)
        return ((remainder << e) + (x & mask) - sign * quotient) % n

    return reduce


def _neighbour(
    sign: int, proved: ProvedSoFar, n: mpz, base: mpz, factors: Iterable[mpz], bound: mpz | None = None
) -> None:
    bits, side = n.bit_length(), f"N{-sign:+d}"
    proved.charge(2 * bits, bits)
    rest, divisors, product = n - sign, [], mpz(1)
    for q in factors:
        proved.charge(200, 64)
        require(proved.is_prime(q), "a factor is neither a prime below 2^64 nor proved by an earlier step")
        rest, exponent = gmpy2.remove(rest, q)
        require(exponent, f"a factor is repeated, or does not divide {side}")
        divisors.append(q)
        product *= q
    factored = (n - sign) // rest

    if bound is not None:
        require(1 <= bound <= MAX_BOUND, f"the bound must be from 1 to {MAX_BOUND}")
        proved.charge(1, 2 * int(bound))
        require(
            gmpy2.gcd(rest, gmpy2.primorial(bound)) == 1, f"the rest of {side} has a factor within the bound"
        )
        require((factored * bound + sign) ** 2 > n, f"too little of {side} is factored for this bound")
        divisors.append(rest)
        product *= rest
    elif (factored + sign) ** 2 <= n:
        require((factored - 1) ** 3 > n, f"too little of {side} is factored")
        high, low = divmod(rest, factored)
        for c2, c1 in ((high, low), (high + 1, low - factored)):
            require(c2 == 0 or not gmpy2.is_square(c1 * c1 - 4 * sign * c2), "its number is composite")

    proved.charge(2 * (1 + len(divisors).bit_length()) * product.bit_length(), bits)
    power, one = (_power_modulo, 1) if sign > 0 else (_lucas_modulo, 2)
    root = power(base % n, (n - sign) // product, n)
    require(power(root, product, n) == one, f"the order of the base does not divide {side}")
    for lower in _without_each(root, divisors, lambda x, exponent: power(x, exponent, n)):
        require(gmpy2.gcd(lower - one, n) == 1, "the order of the base lacks one of the factors")


pocklington = partial(_neighbour, +1)
morrison = partial(_neighbour, -1)


def _without_each(x: mpz, divisors: list[mpz], power: Callable[[mpz, mpz], mpz]) -> Iterator[mpz]:
    """x^(P/d) for each divisor d, where P is their product. The two halves of the list share their work."""
    if len(divisors) < 2:
        yield from [x] * len(divisors)
        return
    even, odd = divisors[::2], divisors[1::2]
    for kept, applied in ((even, odd), (odd, even)):
        yield from _without_each(power(x, prod(applied)), kept, power)


def _power_modulo(x: mpz, exponent: mpz, n: mpz) -> mpz:
    return gmpy2.powmod(x, exponent, n) if n.bit_length() < _SHORT_BITS else _power(x, exponent, n.__rmod__)


def _lucas_modulo(v: mpz, index: mpz, n: mpz) -> mpz:
    """GMP's routine refuses v = 2, whose sequence is constant."""
    is_short = n.bit_length() < _SHORT_BITS and v != 2
    return gmpy2.lucasv_mod(v, 1, index, n) if is_short else _lucas(v, index, n.__rmod__)


def _power(x: mpz, exponent: mpz, reduce: Reduction) -> mpz:
    """A loop rather than gmpy2.powmod, which cannot be interrupted or use the shape of the modulus."""
    result = mpz(1)
    for bit in exponent.digits(2):
        result *= result
        result = reduce(result * x if bit == "1" else result)
    return result


def _lucas(v: mpz, index: mpz, reduce: Reduction) -> mpz:
    """V_index for V_0 = 2, V_1 = v, V_(i+1) = v*V_i - V_(i-1)."""
    twos = gmpy2.bit_scan1(index)
    this, following = mpz(2), v
    for bit in (index >> twos).digits(2):
        between = reduce(this * following - v)
        if bit == "1":
            this, following = between, reduce(following * following - 2)
        else:
            this, following = reduce(this * this - 2), between
    for _ in range(twos):
        this = reduce(this * this - 2)
    return this


def ecpp(proved: ProvedSoFar, n: mpz, a: mpz, b: mpz, x: mpz, y: mpz, cofactor: mpz, prime: mpz) -> None:
    proved.charge(
        PRODUCTS_PER_BIT * (cofactor.bit_length() + prime.bit_length() + n.bit_length()), n.bit_length()
    )
    require(max(a, b, x, y) < n, "a, b, x and y must be below its number")
    require(
        gmpy2.gcd(6 * (4 * a**3 + 27 * b**2), n) == 1, "the curve is singular modulo a factor of its number"
    )
    require((x**3 + a * x + b - y * y) % n == 0, "the point is not on the curve")
    require(proved.is_prime(prime), "its prime is neither a prime below 2^64 nor proved by an earlier step")
    # (sqrt(prime) - 1)^4 > N, in integers: expand, and square the term with the root.
    gap = prime * prime + 6 * prime + 1 - n
    require(gap > 0 and gap**2 > 16 * prime * (prime + 1) ** 2, "its prime is too small")
    point = _multiply((x, y), cofactor, a, n)
    require(point is not None, "the cofactor takes the point to infinity")
    require(_multiply(point, prime, a, n) is None, "the order of the point is not its prime")


def _multiply(point: Point, times: mpz, a: mpz, n: mpz) -> Point:
    total: Point = None
    for bit in times.digits(2):
        total = _add(total, total, a, n)
        if bit == "1":
            total = _add(total, point, a, n)
    return total


def _add(first: Point, second: Point, a: mpz, n: mpz) -> Point:
    if first is None or second is None:
        return first or second
    (x1, y1), (x2, y2) = first, second
    if x1 == x2 and (y1 + y2) % n == 0:
        return None
    rise, run = (3 * x1 * x1 + a, 2 * y1) if first == second else (y2 - y1, x2 - x1)
    common, inverse, _ = gmpy2.gcdext(run, n)
    require(common == 1, "its number is composite")
    slope = rise * inverse % n
    x = (slope * slope - x1 - x2) % n
    return x, (slope * (x1 - x) - y1) % n
