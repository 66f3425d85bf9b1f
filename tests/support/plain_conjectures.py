"""The rules of Conjectures 'R Us on GMP alone, one k and one n at a time."""

import math
from functools import cache

import gmpy2

PERIOD = 720


def has_an_identity(term, sign):
    """Whether term+sign is x^g-1, x^g+1 for an odd g, or 4x^4+1. Only g up to 13 can recur with a period."""
    is_a_power = any(gmpy2.iroot(term, g)[1] for g in (2, 3, 5, 7, 11, 13) if sign < 0 or g > 2)
    return is_a_power or (sign > 0 and term % 4 == 0 and gmpy2.iroot(term // 4, 4)[1])


@cache
def periodic_divisors(base):
    return gmpy2.gcd(gmpy2.mpz(base) ** PERIOD - 1, gmpy2.primorial(10**6))


def never_prime(k, base, sign):
    """None, "covered" or "algebraic", from a whole period of large n and from the small n."""
    reason, divisors = "covered", periodic_divisors(base)
    for n in range(PERIOD, 2 * PERIOD):
        if gmpy2.gcd(k * gmpy2.powmod(base, n, divisors) + sign, divisors) == 1:
            if not has_an_identity(k * gmpy2.mpz(base) ** n, sign):
                return None
            reason = "algebraic"
    return None if any(gmpy2.is_prime(k * base**n + sign) for n in range(1, 21)) else reason


def class_of(k, base, sign, last_n):
    """The reason to leave k out, or the least n that gives a prime, or "remaining"."""
    if math.gcd(k + sign, base - 1) > 1:
        return "trivial"
    if reason := never_prime(k, base, sign):
        return reason
    root = next(r for r in range(2, base + 1) if gmpy2.remove(base, r)[0] == 1)
    if sign > 0 and base % 2 == 0 and gmpy2.remove(k, root)[0] == 1:
        return "generalized-fermat"
    if k % base == 0 and not gmpy2.is_prime(k + sign):
        return "multiple-of-base"
    return next((n for n in range(1, last_n + 1) if gmpy2.is_prime(k * base**n + sign)), "remaining")


def least_covered_k(base, sign):
    others = (k for k in range(1, 10**9) if math.gcd(k + sign, base - 1) == 1)
    return next(k for k in others if never_prime(k, base, sign) == "covered")
