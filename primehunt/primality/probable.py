"""Probable-prime tests of any odd n > 1. They prove a composite, and never a prime."""

import math
from collections.abc import Callable, Container, Sequence
from dataclasses import replace
from itertools import count

import gmpy2
from gmpy2 import mpz

from primehunt.factoring.trial import trial_division
from primehunt.primality.residues import Residues
from primehunt.primality.result import NotApplicableError, Result, Verdict, by_factor, by_witness

# A prime's squarings nearly always come to rest within the last few, which are taken one by one.
_LAST_STEPS = 32

TRIAL_BOUND = 10**8
AKS_BITS = 32
_FIRST_PRIMES = (2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37)


def fermat(ring: Residues, base: int) -> Result:
    residue = ring.power(base, ring.n - 1)
    return _judge("fermat", base, residue == 1, residue)


def solovay_strassen(ring: Residues, base: int) -> Result:
    """Euler's criterion: base^((n-1)/2) is the Jacobi symbol (base|n)."""
    n = ring.n
    power = ring.power(base, n >> 1)
    return _judge("solovay-strassen", base, power != 0 and power == gmpy2.jacobi(base, n) % n, power**2 % n)


def miller_rabin(ring: Residues, base: int) -> Result:
    """On the way up to base^(n-1) by squarings, a prime reaches 1 at once or through -1."""
    n = ring.n
    twos = gmpy2.bit_scan1(n - 1)
    start = ring.power(base, n >> twos)
    before, end = _square_until((1,), start, twos, lambda x, times: ring.power(x, 1 << times))
    return _judge("miller-rabin", base, end == 1 and before in (None, n - 1), end)


BASE_TESTS = {"fermat": fermat, "solovay-strassen": solovay_strassen, "miller-rabin": miller_rabin}


def to_bases(ring: Residues, method: str, bases: Sequence[int]) -> Result:
    """The result for the first base that is a witness, else for the last."""
    for base in bases:
        result = BASE_TESTS[method](ring, base if base % ring.n else 2)  # a multiple of n condemns a prime
        if not result.passed:
            break
    return result


def lucas(ring: Residues) -> Result:
    """The strong Lucas test with Selfridge's parameters; the result's `base` is the discriminant D."""
    n = ring.n
    if gmpy2.is_square(n):
        return by_factor("lucas", gmpy2.isqrt(n))
    for size in count(5, 2):
        d = size if size % 4 == 1 else -size
        if 1 < (common := gmpy2.gcd(d * (1 - d), n)) < n:
            return by_factor("lucas", common)
        if gmpy2.jacobi(d, n) == -1:
            break
    q = (1 - d) // 4
    return _judge("lucas", d, gmpy2.is_strong_lucas_prp(n, 1, q) if ring.is_short else _is_strong(ring, q))


def _is_strong(ring: Residues, q: int) -> bool:
    """Whether U_m = 0 or some V_(m*2^r) = 0 in the sequences of (1, q), where m is the odd part of n+1.

    W_j = V_2j / q^j is the sequence of (1/q - 2, 1), which a ladder can climb. U_m = 0 or V_m = 0 when
    (W_m, W_(m+1)) = ±(W_0, W_1), and V_2j = 0 when W_j = 0.
    """
    n = ring.n
    p, twos = (gmpy2.invert(q, n) - 2) % n, gmpy2.bit_scan1(n + 1)
    pair = ring.lucas_pair(p, (n + 1) >> twos)
    if pair in ([2, p], [n - 2, -p % n]):
        return True

    def double(w: mpz, times: int) -> mpz:
        return (w * w - 2) % n if times == 1 else ring.lucas_pair(w, 1 << times)[0]

    return bool(_square_until((2, n - 2), pair[0], twos - 1, double)[0] == 0)


def bpsw(ring: Residues) -> Result:
    """Baillie–PSW: Miller–Rabin to base 2, then the strong Lucas test. No composite is known to pass."""
    result = miller_rabin(ring, 2)
    return replace(lucas(ring) if result.passed else result, method="bpsw")


def morrison_screen(ring: Residues) -> Result:
    """With P^2+4 no square modulo a prime n, V_((n+1)/2)(P, -1) is 0 if n = 3 (mod 4), else a root of -4.

    V_2j(P, -1) = V_j(P^2+2, 1), and for odd j that is also V_j(P, -1)^2 + 2.
    """
    n = ring.n
    if gmpy2.is_square(n):
        return by_factor("morrison", gmpy2.isqrt(n))
    for p in count(1):
        if 1 < (common := gmpy2.gcd(p * p + 4, n)) < n:
            return by_factor("morrison", common)
        if gmpy2.jacobi(p * p + 4, n) == -1:
            break
    index, addend = ((n + 1) >> 2, 0) if n % 4 == 3 else ((n + 1) >> 1, 2)
    residue = (ring.lucas_pair(p * p + 2, index)[0] + addend) % n
    return _judge("morrison", p, residue == 0, residue)


def _square_until(
    rests: Container[int], x: mpz, steps: int, square: Callable[[mpz, int], mpz]
) -> tuple[mpz | None, mpz]:
    """Squares `steps` times, or until a value is among `rests`. Returns the value before the last too."""
    before, stride = None, steps
    while steps and x not in rests:
        times = max(1, min(stride, steps - _LAST_STEPS))
        ahead = square(x, times)
        if times > 1 and ahead in rests:
            stride = times // 2
        else:
            before, x, steps = x, ahead, steps - times
    return before, x


def _judge(method: str, base: int, passed: bool, residue: mpz | None = None) -> Result:
    return Result(Verdict.PROBABLE_PRIME, method, base) if passed else by_witness(method, base, residue)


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
    if all(n % base and gmpy2.is_strong_prp(n, base) for base in _FIRST_PRIMES):  # far quicker for a prime
        return Result(Verdict.PRIME, "miller-rabin")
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
