"""How many survivors and finds a range of candidates should hold, by the Bateman–Horn conjecture.

If w(p) of every p candidates have a member divisible by p, a sieve keeps the share prod (1 - w(p)/p),
and s members are all prime with chance C / prod ln(member), where C = prod (1 - w(p)/p) / (1 - 1/p)^s.
"""

import math
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import gmpy2
import numpy as np
from numpy.typing import NDArray

from primehunt.errors import InputError
from primehunt.forms.candidates import CandidateRange
from primehunt.forms.expression import abbreviate
from primehunt.forms.numbers import decimal
from primehunt.forms.patterns import Form, Member
from primehunt.sieve.ranges import primes_up_to, sieve_range

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]

WEIGHING_DEPTH = 2000
"""Few k over many n do not meet the residues evenly, so a sample is sieved this far to weigh them."""

_EXACT_BOUND = 10**6  # primes are taken one by one up to here, and by their density beyond
_FEW_K = 1000
_WEIGHING_SAMPLE = 200_000
_PERIOD_IN_N = 720  # a multiple of the order of 2 modulo the primes that make up the usual covering sets
_N_STRATA, _K_STRATA = 96, 48


class Yield(NamedTuple):
    """Expected counts in each band of n."""

    survivors: Floats
    finds: Floats


class Estimate:
    """The expectations for one range.

    `constant` is C. `exponents` has a typical n for each band of n, ascending. `weighed` tells that C comes
    from a sample, and `rough` that the figures may be far off.
    """

    def __init__(self, candidates: CandidateRange) -> None:
        self._form = form = candidates.form
        self.weighed = candidates.k_count < min(_FEW_K, candidates.n_count)
        self.rough = False

        self._primes = primes_up_to(_EXACT_BOUND).astype(np.int64)
        roots = _root_counts(form, self._primes)
        if not self.weighed:
            # A prime of the step divides a member for every k or for none; `_weight` has the first case.
            roots[np.asarray(_step_modulus(candidates)) % self._primes == 0] = 0
        self._log_shares = np.cumsum(np.log1p(-roots / self._primes))
        self._unweighted_constant = bateman_horn_product(self._primes, roots, len(form.members))
        if self.weighed:
            self._weight, self.rough = self._weigh(candidates)
        else:
            self._weight = float(np.mean([divisor is None for divisor in _fixed_divisors(candidates)]))
        self.constant = self._weight * self._unweighted_constant

        n_offsets, n_counts = _strata(candidates.n_count, candidates.n_first, _N_STRATA)
        k_offsets, k_counts = _strata(candidates.k_count, 1, _K_STRATA)
        self.exponents = candidates.n_first + n_offsets
        self._counts = np.outer(n_counts, k_counts)
        log_k = [math.log(candidates.k_first + int(i) * candidates.k_step) for i in k_offsets]
        log_term = np.add.outer(self.exponents * math.log(2), log_k)
        self._log_members = np.maximum(
            [(log_term + member.shift * math.log(2)) * member.power for member in form.members], math.log(2)
        )

    def survivors(self, depth: int) -> float:
        return float(self.by_band(depth).survivors.sum())

    def finds(self, depth: int) -> float:
        """The depth matters only to a form with alternatives, whose sieve also removes finds."""
        return float(self.by_band(depth).finds.sum())

    def finds_among(self, tested: float, survivors: float, depth: int) -> float:
        """The finds to expect from the first `tested` of the range's `survivors`, taken in order of n."""
        expected = self.by_band(depth)
        total = expected.survivors.sum()
        if not (total and survivors):
            return 0.0
        survivors_so_far, finds_so_far = (np.cumsum([0, *counts]) * survivors / total for counts in expected)
        return float(np.interp(tested, survivors_so_far, finds_so_far))

    def by_band(self, depth: int) -> Yield:
        share = self._unweighted_share(depth)
        boost = (self._unweighted_constant / share) ** (1 / len(self._form.members))
        odds = boost / self._log_members  # that a survivor's member is prime
        # Odds above 1 mean a sieve past the member's square root, where only primes are left to remove.
        survivors = self._counts * np.minimum(1, self._weight * share * np.maximum(odds, 1).prod(axis=0))
        required, alternatives = np.split(np.minimum(odds, 1), [len(self._form.required)])
        finds = survivors * required.prod(axis=0)
        if self._form.alternatives:
            finds *= 1 - (1 - alternatives).prod(axis=0)
        return Yield(survivors.sum(axis=1), finds.sum(axis=1))

    def _unweighted_share(self, depth: int) -> float:
        used = int(np.searchsorted(self._primes, min(depth, _EXACT_BOUND), side="right"))
        share = math.exp(self._log_shares[used - 1]) if used else 1.0
        mertens = math.log(_EXACT_BOUND) / math.log(max(depth, _EXACT_BOUND))
        return share * mertens ** len(self._form.members)

    def _weigh(self, candidates: CandidateRange) -> tuple[float, bool]:
        """How many times the usual share of these k survives, and whether that is a poor guide."""
        rows = _WEIGHING_SAMPLE // candidates.k_count
        sample = candidates.n_slice(max(0, candidates.n_count - rows), candidates.n_count)
        kept = len(sieve_range(sample, WEIGHING_DEPTH))
        # With k a perfect power, many n have algebraic factors, which no sieve sees.
        odd_parts = (Member(1).number(candidates.at(i)[0], 0).k for i in range(candidates.k_count))
        algebraic = 10 * sum(map(gmpy2.is_power, odd_parts)) > candidates.k_count
        weight = kept / sample.size / self._unweighted_share(WEIGHING_DEPTH)
        return weight, algebraic or (kept < 1000 and sample.size < candidates.size)


@lru_cache(maxsize=16)
def estimate(candidates: CandidateRange) -> Estimate:
    return Estimate(candidates)


def bateman_horn_product(primes: Integers, roots: Integers, members: int) -> float:
    """prod (1 - roots/p) / (1 - 1/p)^members over all primes, from the first of them.

    For linear members each later term has the logarithm -s(s-1)/2p^2, and the sum of 1/p^2 above B is
    close to 1/(B (ln B + 1)).
    """
    head = float(np.sum(np.log1p(-roots / primes) - members * np.log1p(-1 / primes)))
    bound = int(primes[-1])
    return math.exp(head - math.comb(members, 2) / (bound * (math.log(bound) + 1)))


def require_primes_possible(candidates: CandidateRange) -> None:
    """Raises InputError if the progression of k gives every candidate a composite member."""
    if candidates.k_count == 1:  # one k is no progression, and whether it is prime is the user's question
        return
    divisors = list(_fixed_divisors(candidates))
    if None in divisors:
        return
    member, divisor = next(filter(None, divisors))
    others = ", and each other n has such a divisor too" if candidates.n_count > 1 else ""
    named = abbreviate(decimal(divisor))
    raise InputError(
        f"this range can hold no {candidates.form.name} primes: at n = {candidates.n_first}, {member} "
        f"has the fixed divisor {named} for every k in it{others}; "
        f"start k at a multiple of {named}, or change k_step"
    )


def _step_modulus(candidates: CandidateRange) -> int:
    """The part of k_step whose effect on all n shows within the first `_PERIOD_IN_N` of them."""
    if candidates.n_count <= _PERIOD_IN_N:
        return candidates.k_step
    return math.gcd(candidates.k_step, 2**_PERIOD_IN_N - 1)


def _fixed_divisors(candidates: CandidateRange) -> Iterator[tuple[Member, int] | None]:
    """For each of the first n, a member and a divisor that makes it composite for every k, if there is one.

    Such a divisor divides k_step: for any other prime p, some k is a multiple of p and its members are ±1.
    """
    modulus = _step_modulus(candidates)

    def fixed_divisor(n: int) -> tuple[Member, int] | None:
        for member in candidates.form.members:
            if n + member.shift == 0:  # k-1 may be its own divisor at a k beyond the first
                continue
            term = candidates.k_first * pow(2, n + member.shift, modulus)
            divisor = math.gcd(pow(term, member.power, modulus) + member.offset, modulus)
            if divisor > 1 and not _is_prime_itself(member, candidates.k_first, n, divisor):
                return member, divisor
        return None

    return map(fixed_divisor, range(candidates.n_first, candidates.n_last + 1)[:_PERIOD_IN_N])


def _is_prime_itself(member: Member, k: int, n: int, divisor: int) -> bool:
    small = n <= divisor.bit_length() + 1
    return small and member.number(k, n).value == divisor and bool(gmpy2.is_prime(divisor))


def _root_counts(form: Form, primes: Integers) -> Integers:
    """w(p) when k meets all residues: then so does x = k*2^n, and n plays no part."""
    if (power := form.members[0].power) > 1:  # x^power + 1, power a power of 2: roots of order 2*power
        return np.where(primes % (2 * power) == 1, power, 0)
    # The inverse of the root of 2^shift*x + sign is -sign*2^shift. Count the distinct ones.
    lowest = min(member.shift for member in form.members)
    inverses = np.array([-member.offset << (member.shift - lowest) for member in form.members])
    residues = np.sort(inverses % primes[:, None], axis=1)
    return np.where(primes > 2, 1 + np.count_nonzero(np.diff(residues, axis=1), axis=1), 0)


def _strata(count: int, first: int, most: int) -> tuple[Floats, Floats]:
    """The middles and sizes of runs that split range(count) and grow in proportion to first + i."""
    edges = np.unique(np.round(np.geomspace(first, first + count, most + 1))) - first
    return (edges[:-1] + edges[1:] - 1) / 2, np.diff(edges)
