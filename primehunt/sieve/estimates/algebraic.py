"""Numbers k*b^n±1 that an identity factors: x^g-1, x^g+1 with an odd divisor of g, and 4x^4+1."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache

import gmpy2
import numpy as np

from primehunt.arrays import Indices, Integers, Mask
from primehunt.forms.candidates import Candidates
from primehunt.forms.families.patterns import Polynomial
from primehunt.sieve.kernel import primes_up_to

_LONGEST_K = 2**13  # in bits; finding whether a longer k is a power would outlast its sieve


@dataclass(frozen=True, slots=True)
class Powers:
    """For one k, the member less its offset is rest^`power` times p^(first + n*step) for some primes p.

    Those are 2, which comes first, and the primes of the base. `power` is 0 if the rest is 1.
    """

    offset: int
    power: int
    exponents: tuple[tuple[int, int], ...]

    def are_factored(self, ns: Integers) -> Mask:
        twos, *others = (first + ns * step for first, step in self.exponents)
        of_others = np.gcd.reduce([np.full_like(ns, self.power), *others])
        g = np.gcd(twos, of_others)
        if self.offset > 0:
            is_five = (of_others == 0) & (twos == 2)
            factored = (g & (g - 1) > 0) | ((twos % 4 == 2) & (of_others % 4 == 0) & ~is_five)
        else:
            factored = g > 1
            mersenne = np.flatnonzero(factored & (of_others == 0))  # 2^g-1, where 2-1 is no factor
            factored[mersenne] = [not gmpy2.is_prime(exponent) for exponent in g[mersenne].tolist()]
        return np.asarray(factored)

    def are_factored_periodically(self, period: int) -> Mask:
        """The n modulo a multiple of 4 at which every large n is factored."""
        g = math.gcd(self.power, *(part for exponent in self.exponents for part in exponent))
        if g & (g - 1) if self.offset > 0 else g > 1:  # one identity serves every n, whatever the period
            return np.ones(period, np.bool_)
        periodic = replace(self, power=math.gcd(self.power, period))
        return periodic.are_factored(np.arange(period, 2 * period))


def powers_of(member: Polynomial, k: int) -> Powers | None:
    """None if no n can give this k an algebraic factor."""
    rest = k * member.multiplier.value
    if rest.bit_length() > _LONGEST_K:
        return None
    exponents = []
    for p, step in _exponents_in(member.base):
        rest, first = gmpy2.remove(rest, p)
        exponents.append((first + member.shift * step, step))
    if rest == 1:
        return Powers(member.offset, 0, tuple(exponents))
    if not gmpy2.is_power(rest):
        return None
    power = next(e for e in range(rest.bit_length(), 1, -1) if gmpy2.iroot(rest, e)[1])
    return Powers(member.offset, power, tuple(exponents))


@lru_cache(maxsize=16)
def _exponents_in(base: int) -> list[tuple[int, int]]:
    primes = [p for p in primes_up_to(max(2, math.isqrt(base))).tolist() if p == 2 or base % p == 0]
    exponents = [(p, gmpy2.remove(base, p)[1]) for p in primes]
    rest = base // math.prod(p**exponent for p, exponent in exponents)
    return [*exponents, (rest, 1)] if rest > 1 else exponents


def without_algebraic_factors(candidates: Candidates, indices: Indices) -> Indices:
    if not candidates.drops_algebraic:
        return indices
    rows, columns = np.divmod(indices.astype(np.int64), candidates.k_count)
    kept, member = np.ones(len(indices), np.bool_), candidates.form.polynomials[0]
    distinct = np.unique(columns)
    suspects = distinct[may_be_powers(member, candidates.ks_at(distinct))]
    places = np.flatnonzero(np.isin(columns, suspects))
    places = places[columns[places].argsort()]
    for column, own in zip(
        suspects.tolist(), np.split(places, columns[places].searchsorted(suspects))[1:], strict=True
    ):
        if powers := powers_of(member, candidates.k_at(column)):
            kept[own] = ~powers.are_factored(rows[own] + candidates.n_first)
    return indices[kept]


def may_be_powers(member: Polynomial, ks: Integers) -> Mask:
    """A quick screen for `powers_of`."""
    if member.multiplier or ks.dtype.hasobject or not len(ks):
        return np.ones(len(ks), np.bool_)
    rests, possible = ks.copy(), np.zeros(len(ks), np.bool_)
    for p, _ in _exponents_in(member.base):
        places = np.arange(len(ks))
        while len(places := places[rests[places] % p == 0]):
            rests[places] //= p
    for e in primes_up_to(max(2, int(math.log(rests.max(), 3)) + 1)).tolist():
        possible |= (rests ** (1 / e)).round().astype(np.int64) ** e == rests
    return possible


def algebraic_factor(candidates: Candidates, index: int) -> int | None:
    """A proper factor of a candidate that `without_algebraic_factors` drops."""
    if len(without_algebraic_factors(candidates, np.array([index], np.uint64))):
        return None
    offset = candidates.form.polynomials[0].offset
    term = candidates.first_member(index).value - offset
    fourth_root, is_exact = gmpy2.iroot(term // 4, 4)
    if offset > 0 and term % 4 == 0 and is_exact and fourth_root > 1:
        return int(2 * fourth_root * (fourth_root - 1) + 1)
    k, n = candidates.at(index)
    powers = powers_of(candidates.form.polynomials[0], k)
    assert powers is not None
    g = math.gcd(powers.power, *(first + n * step for first, step in powers.exponents))
    return int(gmpy2.iroot(term, max(q for q in primes_up_to(g).tolist() if g % q == 0))[0] + offset)
