"""What a campaign costs at each sieve depth, by rates measured on this machine, and the cheapest depth."""

import math
from dataclasses import dataclass, replace

import numpy as np

from primehunt.forms.candidates import Candidates
from primehunt.forms.numbers import SpecialNumber
from primehunt.primality.cost import estimate_test_seconds, measure_test_seconds
from primehunt.sieve import MAX_DEPTH, MAX_UNIT_SURVIVORS, handoff_depth, measure_cost
from primehunt.sieve.estimates import Floats, Yield, estimate
from primehunt.sieve.kernel import Indices

_MOST_MEASURED_BITS = 2_000_000  # beyond this even a few squarings would keep the user waiting
_TESTS_AFTER_A_PASS = 6  # the next member, the proof and its confirmation, often in half-empty batches
_FINDS_IN_FIRST_PIECE = 6  # about; regions.py cuts the pieces
_LEAST_DEPTH = 100
_ROUND_DEPTHS = [
    depth
    for power in range(19)
    for tenths in (10, 15, 20, 30, 50, 70)
    if _LEAST_DEPTH <= (depth := tenths * 10**power // 10) <= MAX_DEPTH
]
_MANY_FINDS = 100  # from here on a Poisson count is as good as its mean


@dataclass(frozen=True, slots=True)
class DepthCost:
    """The whole range at one depth. `likely_seconds` counts only the work expected before a stop limit."""

    depth: int
    survivors: float
    finds: float
    sieve_seconds: float
    test_seconds: float
    likely_seconds: float


class CostModel:
    """Core-seconds for one range. Making one takes the measurements.

    `given` is (survivors, depth) for a range of which only the survivors in a sieve file are searched.
    """

    def __init__(
        self,
        candidates: Candidates,
        stop_finds: int | None = None,
        double_check: float = 0,
        given: tuple[Indices, int] | None = None,
    ) -> None:
        self._stop_finds = stop_finds
        self._double_check = double_check
        self._estimate = estimate(candidates)
        survivors, self._start_depth = given or (None, 0)
        self._sieve = measure_cost(candidates, survivors)
        self._scale, typical = 1.0, candidates.k_count // 2
        if survivors is not None and len(survivors):
            self._scale = len(survivors) / (self._estimate.survivors(self._start_depth) or 1)
            typical = int(survivors[len(survivors) // 2])
            # A file of a few scattered k costs what as many neighbouring k would.
            as_if = candidates.k_slice(0, math.ceil(self._scale * candidates.k_count))
            self._sieve = replace(self._sieve, candidates=as_if)
        self._handoff = handoff_depth(candidates)
        self._held = float(self._yield(max(self._handoff, self._start_depth)).survivors.sum())
        member = candidates.form.members[0]
        typical_k = candidates.at(typical)[0]
        numbers = [member.number(typical_k, round(n)) for n in self._estimate.exponents]
        modelled = np.array(list(map(estimate_test_seconds, numbers)))
        self._screen_seconds: Floats = _calibration(numbers[-1]) * modelled
        self._log_numbers = np.array([number.bits for number in numbers]) * math.log(2)

    def at(self, depth: int) -> DepthCost:
        survivors, finds = self._yield(depth)
        test_seconds = survivors * self._seconds_per_survivor(depth)
        reached = self._share_reached(finds)
        share = float(survivors @ reached / (survivors.sum() or 1))
        likely_seconds = self._sieve_seconds(depth, share, finds.sum()) + float(test_seconds @ reached)
        return DepthCost(
            depth,
            float(survivors.sum()),
            float(finds.sum()),
            self._sieve_seconds(depth, 1, finds.sum()),
            float(test_seconds.sum()),
            likely_seconds,
        )

    def best_depth(self) -> int:
        """The round depth with the least cost for each find."""
        best, least = max(_LEAST_DEPTH, self._start_depth), math.inf
        for depth in [best, *(depth for depth in _ROUND_DEPTHS if depth > best)]:
            cost = self.at(depth)
            per_find = cost.likely_seconds / (self._likely_finds(cost.finds) or 1)
            if per_find > 2 * least:
                break
            if per_find < least:
                best, least = depth, per_find
        return best

    def seconds_to_first_find(self, depth: int, chance: float) -> float | None:
        """The core-seconds after which a find has this chance, or None if the whole range falls short."""
        survivors, finds = self._yield(depth)
        needed = -math.log1p(-chance)
        if finds.sum() < needed:
            return None
        seconds = survivors * self._seconds_per_survivor(depth)
        tested, testing = (
            float(np.interp(needed, np.cumsum([0, *finds]), np.cumsum([0, *bands])))
            for bands in (survivors, seconds)
        )
        return self._sieve_seconds(depth, tested / survivors.sum(), finds.sum()) + testing

    def _yield(self, depth: int) -> Yield:
        return Yield(*(self._scale * bands for bands in self._estimate.by_band(depth)))

    def _sieve_seconds(self, depth: int, share_tested: float, finds: float) -> float:
        """A large range is sieved piece by piece, so the part that no test reaches costs nothing."""
        first_piece = min(1, _FINDS_IN_FIRST_PIECE / (finds or 1), MAX_UNIT_SURVIVORS / (self._held or 1))
        share = share_tested + (1 - share_tested) * first_piece
        held = share * self._held
        if self._start_depth:
            return self._sieve.seconds(depth, held) - self._sieve.seconds(self._start_depth, held)
        spared = (1 - share) * self._sieve.seconds(min(depth, self._handoff), held)
        return float(self._sieve.seconds(depth, held) - spared)

    def _seconds_per_survivor(self, depth: int) -> Floats:
        passing = np.minimum(1, math.exp(np.euler_gamma) * math.log(depth) / self._log_numbers)
        tests: Floats = 1 + self._double_check + passing * _TESTS_AFTER_A_PASS
        return tests * self._screen_seconds

    def _share_reached(self, finds: Floats) -> Floats:
        """The expected share of each band that is tested before the stop limit is met."""
        if self._stop_finds is None:
            return np.ones_like(finds)
        made = np.diff(_capped_poisson_mean(np.cumsum([0, *finds]), self._stop_finds))
        return np.where(finds > 0, made / np.maximum(finds, np.finfo(float).tiny), 1)

    def _likely_finds(self, finds: float) -> float:
        if self._stop_finds is None:
            return finds
        return float(_capped_poisson_mean(np.array([finds]), self._stop_finds)[0])


def choose_depth(
    candidates: Candidates,
    stop_finds: int | None = None,
    double_check: float = 0,
    given: tuple[Indices, int] | None = None,
) -> int:
    """The depth at which sieving on would cost more than the tests that it saves."""
    return CostModel(candidates, stop_finds, double_check, given).best_depth()


def _calibration(number: SpecialNumber) -> float:
    """How many times the modelled test time this machine takes."""
    sample = SpecialNumber(number.k, min(number.n, _MOST_MEASURED_BITS), number.sign)
    return measure_test_seconds(sample) / estimate_test_seconds(sample)


def _capped_poisson_mean(means: Floats, cap: int) -> Floats:
    """E[min(X, cap)] for X Poisson: the sum of P(X > j) over j < cap."""
    if cap > _MANY_FINDS:
        return np.minimum(means, float(min(cap, 2**62)))
    term, tail = np.exp(-means), -np.expm1(-means)
    total = np.zeros_like(means)
    for j in range(1, cap + 1):
        total += tail
        term = term * means / j
        tail = np.maximum(tail - term, 0)
    return total
