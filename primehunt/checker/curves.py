"""The Goldwasser–Kilian step of an elliptic-curve proof.

Modulo a prime p <= sqrt(N) a curve has at most (N^(1/4) + 1)^2 points, so none of a larger prime order.
Every division below must be possible modulo N; then the same sums hold modulo each p.
"""

import gmpy2
from gmpy2 import mpz

from primehunt.checker.proved_so_far import ProvedSoFar, require

Point = tuple[mpz, mpz] | None  # None is the point at infinity
_PRODUCTS_PER_BIT = 20


def ecpp(proved: ProvedSoFar, n: mpz, a: mpz, b: mpz, x: mpz, y: mpz, cofactor: mpz, prime: mpz) -> None:
    proved.charge(
        _PRODUCTS_PER_BIT * (cofactor.bit_length() + prime.bit_length() + n.bit_length()), n.bit_length()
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
