"""How many survivors and finds a set of candidates should hold, by the Bateman–Horn conjecture."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from primehunt.forms.candidates import Candidates
from primehunt.sieve.bands import bands_of, strata

Floats = NDArray[np.float64]

_K_STRATA = 48


class Yield(NamedTuple):
    """Expected counts in each band of n."""

    survivors: Floats
    finds: Floats


class Estimate:
    """The expectations for one set of candidates, in which a number counts once.

    `constant` is the Bateman–Horn constant. `exponents` has a typical n for each band of n, ascending,
    and `rows` how many n it holds.
    `weighed` tells that the constant comes from a sample, and `rough` that the figures may be far off.
    """

    def __init__(self, candidates: Candidates) -> None:
        self._form = form = candidates.form
        self._bands = bands = bands_of(candidates)
        self.exponents, self.rows = bands.exponents, bands.rows
        self.weighed, self.rough = bands.weighed, bands.rough
        self.constant = bands.constant(len(form.members))

        columns, k_counts = strata(0, candidates.k_count, _K_STRATA)
        ks = [candidates.k_at(min(int(column), candidates.k_count - 1)) for column in columns]
        self._counts = np.outer(bands.rows * bands.distinct, k_counts)
        self._log_members = np.maximum([m.logarithms(ks, self.exponents) for m in form.members], math.log(2))
        # A prime k*2^n+1 divides a Fermat number if 2 is a k-th power modulo it; with k = 1 it is one.
        self._accepted = np.array([(k > 1) / k for k in ks]) if form.seeks_fermat_divisors else 1

    def survivors(self, depth: int) -> float:
        return float(self.by_band(depth).survivors.sum())

    def finds(self, depth: int) -> float:
        """The depth matters only to a form with alternatives, whose sieve also removes finds."""
        return float(self.by_band(depth).finds.sum())

    def reached(self, depth: int) -> list[float]:
        """How many of the survivors have their first 1, 2, ... required members all prime."""
        survivors, odds = self._survivors_and_odds(depth)
        required = odds[: len(self._form.required)]
        counts: list[float] = (survivors * required.cumprod(axis=0)).sum(axis=(1, 2)).tolist()
        return counts

    def finds_among(self, tested: float, survivors: float, depth: int) -> float:
        """The finds to expect from the first `tested` of the range's `survivors`, taken in order of n."""
        expected = self.by_band(depth)
        total = expected.survivors.sum()
        if not (total and survivors):
            return 0.0
        survivors_so_far, finds_so_far = (np.cumsum([0, *counts]) * survivors / total for counts in expected)
        return float(np.interp(tested, survivors_so_far, finds_so_far))

    def by_band(self, depth: int) -> Yield:
        survivors, odds = self._survivors_and_odds(depth)
        required, alternatives = np.split(odds, [len(self._form.required)])
        finds = survivors * required.prod(axis=0) * self._accepted
        if self._form.alternatives:
            finds *= 1 - (1 - alternatives).prod(axis=0)
        return Yield(survivors.sum(axis=1), finds.sum(axis=1))

    def _survivors_and_odds(self, depth: int) -> tuple[Floats, Floats]:
        """By band of n and of k: the survivors, and for each member the chance that a survivor's is prime."""
        share, boost = np.array(self._bands.odds(depth))[:, :, None]
        odds = boost / self._log_members
        # Odds above 1 mean a sieve past the member's square root, where only primes are left to remove.
        return self._counts * np.minimum(1, share * np.maximum(odds, 1).prod(axis=0)), np.minimum(odds, 1)


@lru_cache(maxsize=16)
def estimate(candidates: Candidates) -> Estimate:
    return Estimate(candidates)
