"""What a hunt costs, in closed form, so that a designer can weigh thousands of them.

A unit pays once for every sieving prime, and then for each k's strikes and tests. So the longer a unit may
be, the deeper it pays to sieve.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache, lru_cache, partial

from primehunt.forms.candidates import Candidates
from primehunt.forms.selection import count_candidates, count_rows
from primehunt.search.costs import Part, Tests, cheapest_depth, hunt_test_seconds, proof_seconds
from primehunt.search.strategies.strategy import Strategy
from primehunt.sieve import estimate, sieve_for
from primehunt.sieve.estimates.densities import prime_odds, surviving_share
from primehunt.sieve.estimates.gaps import gaps_of, odds_for
from primehunt.sieve.interface import SieveSeconds
from primehunt.sieve.intervals import MAX_GAP_DEPTH
from primehunt.workers.pools import Unit
from primehunt.workers.units import HuntUnit
from primehunt.workers.units.gaps import GapUnit

UNIT_SECONDS = 300
"""Doubling it would save a long pattern a tenth of its time, and double what a kill loses."""

_MOST_SURVIVORS = 10**7  # of a unit, for the sake of memory
_LEAST_UNIT_SECONDS = 1
_WORK_TO_PRIMES = 6
_SECONDS_TO_PROVE = 2e-3  # a member of a find, beside its squarings
_TESTS_TO_PROVE = 30  # in batches that are nearly empty
_SAMPLED_ROWS = 8

_MOST_GAP_BYTES, _BYTES_A_CENTRE = 2**30, 3000  # beside its row of bits a centre has its counts and its gap
_LEAST_CENTRES_A_COLUMN = 0.05
_TESTS_TO_CHECK_A_NUMBER = 0.04  # one number in 50 of an interior is tested, on slower arithmetic


@dataclass(frozen=True, slots=True)
class HuntModel:
    """The cost of a hunt over `columns` k and `rows` n, whose members have the logarithm `log_size`.

    `constant` is the Bateman–Horn constant, and `test_seconds` is for one member. A hunt that wants only so
    many finds gets units that hold a fraction of them.
    """

    members: int
    rows: int
    columns: float
    constant: float
    log_size: float
    test_seconds: float
    sieve: Callable[[int], SieveSeconds]
    finds_wanted: int | None = None
    longest_unit: float = UNIT_SECONDS

    def unit(self, candidates: Candidates, depth: int) -> Unit:
        return HuntUnit(candidates, depth)

    def finds_per_column(self, depth: int) -> float:
        return self.rows * min(1, self.constant * (1 / self.log_size) ** self.members)

    def survivors_per_column(self, depth: int) -> float:
        surviving = self.rows * surviving_share(self.constant, self.members, depth)
        return max(surviving, self.finds_per_column(depth))

    def most_columns(self, depth: int) -> float:
        """How many k a unit has the memory for."""
        return _MOST_SURVIVORS / (self.survivors_per_column(depth) or 1e-99)

    def test_seconds_per_column(self, depth: int) -> float:
        passing = float(prime_odds(depth, self.log_size))
        tests = sum(passing**position for position in range(self.members))
        proof = self.members * (_SECONDS_TO_PROVE + _TESTS_TO_PROVE * self.test_seconds)
        screens = self.survivors_per_column(depth) * tests * self.test_seconds
        return screens + self.finds_per_column(depth) * proof

    def unit_columns(self, depth: int) -> float:
        """How many k make a unit of a few minutes. Past the automatic depths it grows to repay its primes."""
        fixed, sieving = self.sieve(depth)
        per_column = sieving + self.test_seconds_per_column(depth)
        seconds = self.longest_unit - fixed if self.fits_a_unit(depth) else _WORK_TO_PRIMES * fixed
        columns = min(self.columns, seconds / per_column, self.most_columns(depth))
        if self.finds_wanted and (finds := self.finds_per_column(depth)):
            enough = self.finds_wanted / 3 / finds
            columns = min(columns, max(enough, _LEAST_UNIT_SECONDS / per_column))
        return max(1, columns)

    def unit_seconds(self, columns: float, depth: int) -> float:
        fixed, sieving = self.sieve(depth)
        return fixed + columns * (sieving + self.test_seconds_per_column(depth))

    def seconds_per_column(self, depth: int) -> float:
        return self.unit_seconds(columns := self.unit_columns(depth), depth) / columns

    def best_depth(self) -> int:
        return cheapest_depth(self.seconds_per_column, allows=self.fits_a_unit)

    def seconds_per_find(self) -> float:
        return self.seconds_per_column(depth := self.best_depth()) / self.finds_per_column(depth)

    def fits_a_unit(self, depth: int) -> bool:
        return self.sieve(depth).fixed <= self.longest_unit / 3


@dataclass(frozen=True, slots=True)
class GapModel(HuntModel):
    """The cost of a hunt for the gaps around the centres of this `grid`."""

    grid: Candidates = field(kw_only=True)

    def unit(self, candidates: Candidates, depth: int) -> Unit:
        return GapUnit(candidates, depth)

    def finds_per_column(self, depth: int) -> float:
        return estimate(self.grid).finds(depth) / self.columns

    def survivors_per_column(self, depth: int) -> float:
        return estimate(self.grid).survivors(depth) / self.columns

    def most_columns(self, depth: int) -> float:
        each = odds_for(self.grid, depth).intervals.row_bytes + _BYTES_A_CENTRE
        return _MOST_GAP_BYTES / each / max(self.survivors_per_column(depth), _LEAST_CENTRES_A_COLUMN)

    def test_seconds_per_column(self, depth: int) -> float:
        walks = self.survivors_per_column(depth) * estimate(self.grid).tests_a_survivor(depth)
        interior = gaps_of(self.grid).least_merit * self.log_size * _TESTS_TO_CHECK_A_NUMBER
        proofs = self.members * (_SECONDS_TO_PROVE + _TESTS_TO_PROVE * self.test_seconds)
        checks = self.finds_per_column(depth) * (interior * self.test_seconds + proofs)
        return walks * self.test_seconds + checks

    def best_depth(self) -> int:
        def seconds_per_find(depth: int) -> float:
            return self.seconds_per_column(depth) / (self.finds_per_column(depth) or 1e-99)

        return cheapest_depth(seconds_per_find, allows=self.fits_a_unit)

    def fits_a_unit(self, depth: int) -> bool:
        return depth <= MAX_GAP_DEPTH and HuntModel.fits_a_unit(self, depth)


@lru_cache(maxsize=16)
def hunt_model(candidates: Candidates, finds_wanted: int | None = None) -> HuntModel:
    members, k = candidates.form.members, candidates.k_at(candidates.k_count // 2)
    count = min(_SAMPLED_ROWS, candidates.n_count)
    ns = [candidates.n_first + (2 * i + 1) * candidates.n_count // (2 * count) for i in range(count)]
    constant = estimate(candidates).constant
    sieve = sieve_for(candidates).seconds_of_a_hunt(constant)
    kind = partial(GapModel, grid=candidates) if candidates.form.sieve == "gaps" else HuntModel
    return kind(
        members=len(members),
        rows=max(1, count_rows(candidates)),
        columns=candidates.k_count,
        constant=constant,
        log_size=max(1, members[0].bits(k, ns[count // 2]) * math.log(2)),
        test_seconds=sum(hunt_test_seconds(members[0], k, n) for n in ns) / count,
        sieve=cache(lambda depth: sieve(candidates.useful_depth(depth))),
        finds_wanted=finds_wanted,
    )


class HuntPart(Part):
    """The price of this `share` of a grid. It is one stretch, as a hunt's finds come at an even rate."""

    def __init__(self, strategy: Strategy, candidates: Candidates, share: float = 1) -> None:
        self.candidates, self._share = candidates, share
        self.count = round(share * count_candidates(candidates))
        self.ends = 0, candidates.size - 1
        self._model = hunt_model(candidates, strategy.goal.finds_wanted)
        # A double-check runs a whole unit again.
        self._columns = share * candidates.k_count * (1 + strategy.campaign.double_check)

    def tests(self, depth: int) -> Tests:
        by_band = estimate(self.candidates).by_band(depth)
        survivors, finds = (self._share * bands.sum(keepdims=True) for bands in by_band)
        proofs = finds * proof_seconds(self.candidates, self.candidates.size // 2)
        return Tests(survivors, finds, self._columns * self._model.test_seconds_per_column(depth) + proofs)

    def sieve_seconds(self, depth: int, share_tested: float, finds: float) -> float:
        fixed, per_column = self._model.sieve(depth)
        return share_tested * self._columns * (fixed / self._model.unit_columns(depth) + per_column)

    def allows(self, depth: int) -> bool:
        return self._model.fits_a_unit(depth)
