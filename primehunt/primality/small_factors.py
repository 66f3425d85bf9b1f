"""The small prime factors of one long number, by the quickest way that its shape allows.

A number k*b^n+c, or a divisor of one, is computed modulo many primes at once. Any other meets products of
primes in a gcd. Where all its divisors lie in a few classes, only the primes of those classes are tried.
"""

import math
from collections.abc import Iterator
from functools import lru_cache
from typing import Any, NamedTuple

import gmpy2
import numpy as np
from gmpy2 import mpz
from numpy.typing import NDArray

from primehunt.arith.trees import product
from primehunt.factoring.trial import primes_between
from primehunt.forms.numbers import Number, SpecialNumber
from primehunt.forms.shapes import ALL_CLASSES, DivisorClasses, divisor_classes
from primehunt.primality.cost import estimate_test_seconds

MAX_BOUND = 2**48
"""Below this a quotient in doubles is near enough to reduce a product."""

_EXACT_IN_DOUBLES = 2**27  # twice the product of two balanced residues is below 2^53
_PRIMES_AT_ONCE = 1 << 13  # they and their powers stay in the cache
_FIRST_SEGMENT, _SEGMENT = 1 << 12, 1 << 20
_SEGMENTS_KEPT = 72  # the primes and powers for the check of a long work proof, in 120 MB
_MOST_SIEVING_BOUND = 1 << 14  # above its square a few composites are tried too, which costs less
_LONGEST_K = 256
_LEAST_BOUND = 1 << 8

# What a prime costs on a typical core: to list it, for each bit of n, and in a gcd.
_SECONDS_TO_LIST, _SECONDS_A_STEP, _SECONDS_IN_A_GCD = 3e-8, 4e-9, 5e-8

Primes = NDArray[np.int64]


def least_factor(number: Number, bound: int) -> int | None:
    """The least prime factor, if it is within the bound and below the number."""
    value, classes = number.value, divisor_classes(number)
    bound = int(min(bound, gmpy2.isqrt(value)))
    found = next(prime_factors(value, _form_of(number), bound, classes), None)
    return min((p for p in (found, *classes.exceptions) if p and p <= bound and value % p == 0), default=None)


def paying_bound(number: Number) -> int:
    """The depth at which a further prime costs as much as it saves, which is a test once in p times."""
    return int(
        min(MAX_BOUND, max(_LEAST_BOUND, estimate_test_seconds(number, among=1) / _seconds_a_prime(number)))
    )


def trial_seconds(number: Number, bound: int) -> float:
    """About the time of `least_factor` for a number that has none."""
    return _seconds_a_prime(number) * bound / math.log(bound + 2)


def _seconds_a_prime(number: Number) -> float:
    """On average over all primes, of which those outside the classes cost nothing."""
    classes, form = divisor_classes(number), _form_of(number)
    each = _SECONDS_A_STEP * form.n.bit_length() if form else _SECONDS_IN_A_GCD * number.bits**0.25
    return float((_SECONDS_TO_LIST + each) * 2 * len(classes.residues) / classes.modulus)


def _form_of(number: Number) -> SpecialNumber | None:
    forms = (each.modulus for each in (number, *number.multiples))
    return next((form for form in forms if is_quick(form)), None)


def is_quick(form: SpecialNumber | None) -> bool:
    """Whether `prime_factors` can compute this form modulo its primes."""
    return form is not None and max(form.k, form.base, abs(form.offset)).bit_length() <= _LONGEST_K


def prime_factors(
    value: mpz, form: SpecialNumber | None, bound: int, classes: DivisorClasses = ALL_CLASSES
) -> Iterator[int]:
    """The primes of these classes up to the bound that divide a value, ascending.

    A `form` must be a multiple of the value, and have no multiplier.
    """
    if bound >= 2 and value % 2 == 0:
        yield 2
    for segment in _segments(bound, classes):
        primes = _primes_of(segment)
        if form and is_quick(form):
            hits = _dividing_form(form, primes, _powers_of(segment, form.base, form.n))
        else:
            hits = _dividing_value(value, primes)
        yield from (p for p in sorted(hits) if value % p == 0 and gmpy2.is_prime(p))


class _Segment(NamedTuple):
    """The numbers modulus*i + residue up to `last`, for so many `rows` i from `first`."""

    modulus: int
    residues: tuple[int, ...]
    first: int
    rows: int
    last: int


def _segments(bound: int, classes: DivisorClasses) -> Iterator[_Segment]:
    """The first are short, as most numbers have a factor there."""
    first, count, modulus = 0, _FIRST_SEGMENT, classes.modulus
    while first * modulus < bound:
        count = min(count, bound // modulus + 1 - first)
        yield _Segment(modulus, classes.residues, first, count, min(bound, (first + count) * modulus))
        first, count = first + count, min(4 * count, _SEGMENT)


@lru_cache(maxsize=_SEGMENTS_KEPT)
def _primes_of(segment: _Segment) -> Primes:
    """Its odd numbers above 1 that have no small factor."""
    modulus, residues, first, count, last = segment
    found = []
    for residue in residues:
        start, is_left = modulus * first + residue, np.ones(count, np.bool_)
        for p, inverse in _sieving_primes(modulus):
            if p * p > last:
                break
            place = -start * inverse % p
            is_left[place + p * (start + place * modulus == p) :: p] = False
        found.append(start + modulus * np.flatnonzero(is_left))
    primes = np.concatenate(found)
    return primes[(primes > 1) & (primes <= last)]


@lru_cache(maxsize=_SEGMENTS_KEPT)
def _powers_of(segment: _Segment, base: int, n: int) -> list[NDArray[Any]]:
    """The numbers of a sieve file mostly share b^n, which is nearly all of the work."""
    return [_Fields(batch).power(base, n) for batch in _batches(_primes_of(segment))]


def _batches(primes: Primes) -> Iterator[Primes]:
    return (primes[start : start + _PRIMES_AT_ONCE] for start in range(0, len(primes), _PRIMES_AT_ONCE))


@lru_cache(maxsize=8)
def _sieving_primes(modulus: int) -> list[tuple[int, int]]:
    return [(p, pow(modulus, -1, p)) for p in primes_between(1, _MOST_SIEVING_BOUND) if modulus % p]


def _dividing_value(value: mpz, primes: Primes) -> list[int]:
    """Products of about the value's length are gathered modulo it, so a run takes one gcd."""
    listed = primes.tolist()
    size = max(64, value.bit_length() // int(primes.max(initial=2)).bit_length())
    gathered = mpz(1)
    for start in range(0, len(listed), size):
        run = listed[start : start + size]
        short = [mpz(math.prod(run[place : place + 16])) for place in range(0, len(run), 16)]
        gathered = gathered * product(short) % value
    common = gmpy2.gcd(gathered, value)
    return [p for p in listed if common % p == 0] if common > 1 else []


def _dividing_form(form: SpecialNumber, primes: Primes, powers: list[NDArray[Any]]) -> list[int]:
    hits: list[int] = []
    for batch, power in zip(_batches(primes), powers, strict=True):
        fields = _Fields(batch)
        term = fields.times(power, fields.of(form.k))
        hits += batch[fields.times(term + fields.of(form.offset), 1) == 0].tolist()
    return hits


class _Fields:
    """Arithmetic modulo each of some odd primes, on residues that are balanced about 0.

    Small primes work in doubles alone. Larger ones take the quotient from doubles, and the remainder from
    integers, which is exact although the products wrap around.
    """

    def __init__(self, primes: Primes) -> None:
        self._is_small = primes.max() < _EXACT_IN_DOUBLES
        self._primes: NDArray[Any] = primes.astype(np.float64) if self._is_small else primes
        self._inverses = 1 / self._primes

    def times(self, x: NDArray[Any], y: Any) -> NDArray[Any]:
        exact: NDArray[Any] = x * y
        quotient = exact * self._inverses if self._is_small else x * self._inverses * y
        np.rint(quotient, out=quotient)
        quotient = quotient.astype(exact.dtype, copy=False)
        quotient *= self._primes
        exact -= quotient
        return exact

    def of(self, integer: int) -> NDArray[Any]:
        size = abs(int(integer))
        low = -(-max(0, size.bit_length() - 48) // 24) * 24
        residue = self.times(np.full_like(self._primes, size >> low), 1)
        for place in reversed(range(0, low, 24)):
            residue = self.times(self.times(residue, 1 << 24) + (size >> place & 0xFFFFFF), 1)
        return -residue if integer < 0 else residue

    def power(self, base: int, exponent: int) -> NDArray[Any]:
        steps = max(0, exponent.bit_length() - (5 if base == 2 else 1))
        factor = x = self.of(base ** (exponent >> steps))
        for place in reversed(range(steps)):
            is_set = exponent >> place & 1
            x = self.times(x, x + x if is_set and base == 2 else x)
            if is_set and base != 2:
                x = self.times(x, factor)
        return x
