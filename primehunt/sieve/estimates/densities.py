"""What share of candidates each prime strikes, when k meets all its residues evenly.

If w(p) of every p candidates have a member divisible by p, a sieve keeps the share prod (1 - w(p)/p),
and s members are all prime with chance C / prod ln(member), where C = prod (1 - w(p)/p) / (1 - 1/p)^s.
"""

import math
from collections.abc import Iterator
from functools import cache, lru_cache
from typing import Any

import gmpy2
import numpy as np
from gmpy2 import mpz
from numpy.typing import NDArray

from primehunt.arrays import Floats, Integers
from primehunt.forms.candidates import CandidateRange, Candidates
from primehunt.forms.families.patterns import Polynomial
from primehunt.forms.families.space import Space
from primehunt.forms.numbers import small_prime_factors
from primehunt.sieve.kernel import primes_up_to

EXACT_BOUND = 10**6
"""Primes are taken one by one up to here, and by their density beyond."""

TYPICAL_DEPTH = 10**9
"""The depth to assume where one is needed before it has been chosen."""
PERIOD_IN_N = 720
"""A multiple of the order of a base modulo the primes that make up its usual covering sets."""


class Density:
    """Both products, from the share that each of the first primes strikes."""

    def __init__(self, primes: Integers, roots: NDArray[np.number], members: int) -> None:
        self._primes, self._members = primes, members
        self._log_shares = np.cumsum(np.log1p(-roots / primes))
        self.constant = bateman_horn_product(primes, roots, members)

    def share(self, depth: int) -> float:
        used = int(np.searchsorted(self._primes, min(depth, EXACT_BOUND), side="right"))
        share = math.exp(self._log_shares[used - 1]) if used else 1.0
        return share * (math.log(EXACT_BOUND) / math.log(max(depth, EXACT_BOUND))) ** self._members

    def shares(self, depths: Floats) -> Floats:
        used = self._primes.searchsorted(np.minimum(depths, EXACT_BOUND).astype(np.int64), side="right")
        beyond = math.log(EXACT_BOUND) / np.log(np.maximum(depths, EXACT_BOUND))
        shares: Floats = np.exp(np.where(used, self._log_shares[used - 1], 0)) * beyond**self._members
        return shares

    def boost(self, depth: int) -> float:
        """A member N of a survivor is prime with chance boost / ln N."""
        return float((self.constant / self.share(depth)) ** (1 / self._members))


def bateman_horn_product(primes: Integers, roots: NDArray[np.number], members: int) -> float:
    """prod (1 - roots/p) / (1 - 1/p)^members over all primes, from the first of them.

    For linear members each later term has the logarithm -s(s-1)/2p^2, and the sum of 1/p^2 above B is
    close to 1/(B (ln B + 1)).
    """
    head = float(np.sum(np.log1p(-roots / primes) - members * np.log1p(-1 / primes)))
    bound = int(primes[-1])
    return math.exp(head - math.comb(members, 2) / (bound * (math.log(bound) + 1)))


@cache
def exact_primes() -> Integers:
    return primes_up_to(EXACT_BOUND).astype(np.int64)


def mertens_product(bound: int) -> float:
    """prod (1 - 1/p) over the primes up to the bound."""
    return one_root_each().share(bound)


def mertens_products(bounds: Floats) -> Floats:
    """`mertens_product` for many."""
    return one_root_each().shares(bounds)


@cache
def one_root_each() -> Density:
    return Density(exact_primes(), np.ones_like(exact_primes()), 1)


def density_at(form: Space, n: int, k_step: int) -> Density | None:
    """Without the primes of the step, which strike every k or none. None if another prime strikes every k."""
    return _density(form, min(n, 1 - min(member.shift for member in form.polynomials)), k_step)


@lru_cache(maxsize=32)
def _density(form: Space, n: int, k_step: int) -> Density | None:
    """n plays a part only where it leaves a member without the base."""
    primes = exact_primes()
    roots = _usual_root_counts(form, primes)
    for place in places_of_divisors(2 * form.base):
        roots[place] = _root_count(form, n, int(primes[place]))
    # Modulo a prime of the multiplier each member is its offset, so the prime strikes every k or none.
    of_multiplier = places_of_divisors(form.multiplier.value)
    divisors = primes[of_multiplier]
    roots[of_multiplier] = divisors * np.any([m.offset % divisors == 0 for m in form.polynomials], axis=0)
    roots[places_of_divisors(k_step)] = 0
    return None if np.any(roots >= primes) else Density(primes, roots, len(form.members))


def places_of_divisors(value: int) -> list[int]:
    primes = exact_primes()
    if value < 2**63:
        return np.flatnonzero(value % primes == 0).tolist()
    places: list[int] = primes.searchsorted(small_prime_factors(value, EXACT_BOUND)).tolist()
    return places


def _usual_root_counts(form: Space, primes: Integers) -> Integers:
    """w(p) for an odd p that divides neither the base nor the multiplier."""
    members = form.polynomials
    if (power := members[0].power) > 1:  # x^power + 1, power a power of 2: roots of order 2*power
        return np.where(primes % (2 * power) == 1, power, 0)
    # Each root, times the largest scale of any member, is an integer. Count the distinct ones.
    shift, doublings = max(m.shift for m in members), max(m.doublings for m in members)
    residues = np.empty((len(primes), len(members)), np.int32)
    for position, member in enumerate(members):
        root = (member.offset % primes << doublings - member.doublings) % primes
        for _ in range(shift - member.shift):
            root = root * form.base % primes
        residues[:, position] = root
    residues.sort(axis=1)
    counts: Integers = 1 + np.count_nonzero(np.diff(residues, axis=1), axis=1)
    return counts


def _root_count(form: Space, n: int, p: int) -> int:
    """w(p) for any p."""
    roots = set()
    for member in form.polynomials:
        scale = member.scale_modulo(n, p)
        if not scale and member.offset % p == 0:
            return p
        if scale and member.power > 1 and p > 2:
            return member.power if p % (2 * member.power) == 1 else 0
        if scale:
            roots.add(-member.offset * pow(scale, -1, p) % p)
    return len(roots)


def step_modulus(candidates: CandidateRange) -> int:
    """The part of k_step whose effect on all n shows within the first `PERIOD_IN_N` of them."""
    if candidates.n_count <= PERIOD_IN_N:
        return candidates.k_step
    base = mpz(candidates.form.base)
    return int(gmpy2.gcd(candidates.k_step, base * (base**PERIOD_IN_N - 1)))


def fixed_divisors(candidates: CandidateRange) -> Iterator[tuple[int, Iterator[tuple[Polynomial, int]]]]:
    """Each of the first n, with each member that has a divisor of k_step for every k, and that divisor."""
    modulus, form = mpz(step_modulus(candidates)), candidates.form
    factor = candidates.k_first % modulus * form.multiplier.value % modulus

    def at(n: int) -> Iterator[tuple[Polynomial, int]]:
        for member in form.polynomials:
            term = (factor << member.doublings) * pow(form.base, n + member.shift, modulus) % modulus
            if (divisor := gmpy2.gcd(term**member.power + member.offset, modulus)) > 1:
                yield member, int(divisor)

    return ((n, at(n)) for n in _first_ns(candidates))


def _first_ns(grid: Candidates) -> list[int]:
    ns = range(grid.n_first + (grid.n_residue - grid.n_first) % grid.n_step, grid.n_last + 1, grid.n_step)
    some = np.array(ns[: PERIOD_IN_N * (20 if grid.n_primes else 1)], np.int64)
    taken: list[int] = some[grid.takes_n(some)][:PERIOD_IN_N].tolist()
    return taken


def prime_odds(depth: float, logarithm: Any) -> Any:
    """By Mertens, the chance that a number of this logarithm with no factor up to the depth is prime."""
    return np.minimum(1, math.exp(np.euler_gamma) * math.log(max(depth, 2)) / logarithm)


def surviving_share(constant: float, members: int, depth: int) -> float:
    """The share of the cells that a sieve leaves, from the Bateman–Horn constant alone."""
    return min(1, constant / math.pow(math.exp(np.euler_gamma) * math.log(max(depth, 2)), members))
