"""Proofs for small numbers: trial division, fixed Miller–Rabin bases, and AKS."""

import math
from dataclasses import replace
from itertools import count

import gmpy2
from gmpy2 import mpz

from primehunt.factoring.trial import trial_division
from primehunt.primality.decision import NotApplicableError, by_factor, by_witness
from primehunt.primality.probable import to_bases
from primehunt.primality.residues import Residues
from primehunt.primality.result import Result, Verdict

TRIAL_BOUND = 10**8
AKS_BITS = 32
_FIRST_PRIMES = (2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37)


def trial(n: mpz) -> Result:
    if factors := trial_division(n, TRIAL_BOUND):
        return by_factor("trial", factors[0])
    if n > TRIAL_BOUND**2:
        raise NotApplicableError(
            "it has no factor up to 10^8, where trial division stops, and is above 10^16"
        )
    return Result(Verdict.PRIME, "trial")


def fixed_bases(n: mpz) -> Result:
    """Decides an odd n < 2^64: no composite below 3*10^23 passes the first twelve prime bases."""
    result = to_bases(Residues(n), "miller-rabin", _FIRST_PRIMES)
    return replace(result, verdict=Verdict.PRIME, base=None) if result.passed else result


def aks(n: mpz) -> Result:
    """Agrawal, Kayal and Saxena: (x+a)^n = x^n + a modulo n and x^r - 1, for enough a."""
    from flint import nmod_poly

    if n.bit_length() > AKS_BITS:
        raise NotApplicableError(f"it is above 2^{AKS_BITS}, the limit for this slow method")
    if gmpy2.is_power(n):
        return replace(trial(n), method="aks")
    modulus, log = int(n), math.log2(int(n))
    orders = range(1, int(log * log) + 1)
    r = next(
        r for r in count(2) if math.gcd(modulus, r) == 1 and all(pow(modulus, e, r) != 1 for e in orders)
    )
    if factors := trial_division(n, r):
        return by_factor("aks", factors[0])
    x = nmod_poly([0, 1], modulus)
    ring = x**r - 1
    # r - 1 is at least the totient of r, so this is never too few.
    for a in range(1, int(math.sqrt(r - 1) * log) + 1):
        if (x + a).pow_mod(modulus, ring) != x ** (modulus % r) + a:
            return by_witness("aks", a)
    return Result(Verdict.PRIME, "aks")
