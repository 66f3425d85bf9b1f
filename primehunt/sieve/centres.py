"""The centres of gaps as a `Sieve`. It removes none of them: what is sieved is the interval around each."""

import math
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from numpy.typing import NDArray

from primehunt.arith.tuning.timing import least_seconds, pace
from primehunt.arrays import Indices
from primehunt.forms.candidates import CandidateRange
from primehunt.forms.families import get_form
from primehunt.forms.families.gaps import GAPS
from primehunt.forms.selection import count_candidates
from primehunt.forms.shapes import parse_multiplier
from primehunt.sieve.cost import SieveCost
from primehunt.sieve.estimates.densities import TYPICAL_DEPTH
from primehunt.sieve.estimates.gaps import GapEstimate, odds_for
from primehunt.sieve.interface import LEAST_BOUND, Hits, Search, Sieve, SieveSeconds

_SECONDS_A_POINT = 5e-9
_SECONDS_A_CENTRE = 1e-5
_SECONDS_A_PRIME, _SECONDS_A_BIT = 2e-8, 4e-12
_PRIMES_A_NUMBER = 1 / 20  # with the composites that are tried beside them


class CentreSieve(Sieve):
    def searches(self, survivors: Indices) -> Iterator[Search]:
        return iter(())

    def are_true(self, hits: Hits) -> NDArray[np.bool_]:
        return np.zeros(len(hits), np.bool_)

    @property
    def small_prime_bound(self) -> int:
        return LEAST_BOUND

    @property
    def prime_cost(self) -> float:
        return 1

    def estimate(self) -> GapEstimate:
        return GapEstimate(self.candidates)

    def measure(self, survivors: Indices | None = None) -> SieveCost:
        fixed, per_column = self.seconds_of_a_hunt(1)(TYPICAL_DEPTH)
        return SieveCost(self, per_column, 0, fixed / TYPICAL_DEPTH, fixed / TYPICAL_DEPTH)

    def seconds_of_a_hunt(self, constant: float) -> Callable[[int], SieveSeconds]:
        grid = self.candidates
        per_p = _seconds_per_p(grid.form.multiplier.value) * pace("gap sieve's primes", _measure_primes)
        per_point = _SECONDS_A_POINT * pace("gap sieve's points", _measure_points)
        centres_a_column = count_candidates(grid) / grid.size

        def seconds(depth: int) -> SieveSeconds:
            per_centre = _SECONDS_A_CENTRE + odds_for(grid, depth).points * per_point
            return SieveSeconds(grid.useful_depth(depth) * per_p, centres_a_column * per_centre)

        return seconds


def _seconds_per_p(multiplier: int) -> float:
    return _PRIMES_A_NUMBER * (_SECONDS_A_PRIME + _SECONDS_A_BIT * multiplier.bit_length())


def _sample(centres: int) -> CandidateRange:
    return CandidateRange(
        get_form(GAPS.name, multiplier=parse_multiplier("2003#/2"), merit=20), 1, 2, centres, 0
    )


def _measure_primes() -> float:
    grid, ks, low, width = _sample(1), np.ones(1, np.int64), 2**33, 2**24
    intervals = odds_for(grid, low).intervals
    seconds = least_seconds(partial(intervals.strike, ks, intervals.unsieved(ks), low, low + width), 2)
    return seconds / width / _seconds_per_p(grid.form.multiplier.value)


def _measure_points() -> float:
    """Times primes that strike some tens of points each, as most points come from such."""
    grid, low, high = _sample(300), 2**17, 2**20
    intervals, ks = odds_for(grid, high).intervals, grid.ks_at(np.arange(grid.k_count))
    seconds = least_seconds(partial(intervals.strike, ks, intervals.unsieved(ks), low, high), 2)
    return seconds / (len(ks) * intervals.reach * math.log(math.log(high, low)) * _SECONDS_A_POINT)
