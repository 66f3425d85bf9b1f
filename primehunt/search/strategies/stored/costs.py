"""What a stored campaign costs, how much of it to sieve before testing, and what it has left.

Sieving a range at once is cheapest, because every region pays for all the primes. But nothing is tested until
the sieve is done, and its survivors must fit in memory. So a large range begins with a region that holds a
few finds, and each later one is several times all before it, which keeps the extra cost small.
"""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from primehunt.arrays import Indices
from primehunt.db.objects import Region
from primehunt.db.reading import Reader
from primehunt.forms.candidates import Candidates, leading_grid
from primehunt.forms.selection import count_candidates
from primehunt.search.costs import LEAST_DEPTH, Part, Tests, proof_seconds, seconds_by_band, test_pace
from primehunt.search.dispatch import StageProgress
from primehunt.search.strategies.strategy import Outlook, Strategy
from primehunt.sieve import estimate, sieve_for
from primehunt.sieve.estimates.densities import TYPICAL_DEPTH, prime_odds
from primehunt.sieve.estimates.yields import WEIGHING_DEPTH
from primehunt.sieve.interface import MAX_UNIT_SURVIVORS

_TESTS_AFTER_A_PASS = 6  # the next member, the proof and its confirmation, often in half-empty batches
# Python's part, which shows where tests are short or most survivors are never tested.
_SECONDS_TO_STORE, _SECONDS_TO_LOAD = 1.2e-6, 8e-7  # a survivor
SECONDS_A_PRIME = 7e-4
_LEAST_FINDS = 3  # in a region; the first holds about twice that
_LEAST_TEST_SECONDS = 120
_LEAST_SURVIVORS = 20_000  # fewer are sieved and stored in a moment
_GROWTH = 7
_TESTING_TO_SIEVING = 20
_WORTH_CUTTING = 4


class StoredPart(Part):
    """The price of a grid, for a search that has come to n = `since`. Making one takes the measurements.

    If only some survivors are left, as those of a sieve file, `given` has them and their depth.
    """

    def __init__(
        self,
        strategy: Strategy,
        candidates: Candidates,
        since: float,
        given: tuple[Indices, int] | None = None,
    ) -> None:
        self.candidates, self._double_check = candidates, strategy.campaign.double_check
        self._estimate, sieve = estimate(candidates), sieve_for(candidates)
        survivors, self.start_depth = given or (None, 0)
        self._sieve, self._handoff = sieve.measure(survivors), sieve.handoff_depth
        ns = self._estimate.exponents
        self.live = strategy.goal.live_shares(candidates, ns, math.inf)
        self.likely_live = strategy.goal.live_shares(candidates, ns, since)
        self._scale, typical = np.ones(len(ns)), candidates.k_count // 2
        self.count = count_candidates(candidates) if survivors is None else len(survivors)
        self.ends = 0, candidates.size - 1
        if survivors is not None and len(survivors):
            self.ends = int(survivors[0]), int(survivors[-1])
            ends = np.cumsum([0, *self._estimate.rows]) * candidates.k_count
            expected = self._estimate.by_band(self.start_depth).survivors * self.live
            self._scale = np.diff(survivors.searchsorted(ends.astype(np.uint64))) / np.maximum(expected, 1e-9)
            typical = int(survivors[len(survivors) // 2])
            self._sieve = self._sieve.for_share_of_k(len(survivors) / (expected.sum() or 1))
        # A k that is dropped leaves the sieve too, but only from the handoff on.
        self._live_sieve = self._sieve.for_share_of_k(
            np.average(self.likely_live, weights=self._estimate.rows)
        )
        k = candidates.at(typical)[0]
        self._test_seconds, self._logarithms = seconds_by_band(candidates, k, self.likely_live)
        self._pace = test_pace(candidates.form.members[0].sample(k, round(ns[-1])))
        self._proof_seconds = proof_seconds(candidates, candidates.size // 2)
        self._held = float(self.tests(max(self._handoff, self.start_depth)).survivors.sum())

    @property
    def least_depth(self) -> int:
        """A weighed estimate counts on the primes of its sample, which may hold a covering set."""
        return WEIGHING_DEPTH if self._estimate.weighed else LEAST_DEPTH

    def tests(self, depth: int) -> Tests:
        survivors, finds = (self._scale * bands for bands in self._estimate.by_band(depth))
        odds = prime_odds(depth, self._logarithms)
        tests = 1 + self._double_check + odds * _TESTS_AFTER_A_PASS
        each = tests * self._test_seconds * self._pace + odds * SECONDS_A_PRIME
        return Tests(survivors, finds, survivors * each + finds * self._proof_seconds)

    def sieve_seconds(self, depth: int, share_tested: float, finds: float) -> float:
        """A large range is sieved region by region, so the part that no test reaches costs nothing."""
        first_region = min(1, 2 * _LEAST_FINDS / (finds or 1), MAX_UNIT_SURVIVORS / (self._held or 1))
        share = share_tested + (1 - share_tested) * first_region
        held = share * self._held
        base = self.start_depth or min(depth, self._handoff)
        deeper = self._live_sieve.seconds(depth, held) - self._live_sieve.seconds(base, held)
        if self.start_depth:
            return deeper
        storing = self._estimate.survivors(base) * (_SECONDS_TO_STORE + _SECONDS_TO_LOAD)
        return float(share * (self._sieve.seconds(base, held) + storing) + deeper)


def price_rest(strategy: Strategy, reader: Reader, regions: Sequence[Region]) -> list[Part]:
    parts: list[Part] = []
    progress, untested = strategy.stored_progress(reader, regions), strategy.untested(reader)
    for region in regions:
        given = None
        if region.sieved == region.candidates.size:
            given = np.concatenate([untested(region, block) for block in reader.blocks(region)]), region.depth
        if len(given[0]) if given else strategy.goal.wants_any(region.candidates):
            since = search_front(region, regions, progress)
            grid = region.candidates if given else strategy.goal.narrowed(region.candidates)
            parts.append(StoredPart(strategy, grid, since, given))
    return parts


def search_front(
    region: Region, regions: Sequence[Region], progress: Mapping[Region, StageProgress]
) -> float:
    """The n to which this region's k have been searched, in it or in the unfinished regions before it."""
    own = region.candidates
    return min(
        each.candidates.n_first + progress.get(each, StageProgress()).front / each.candidates.k_count
        for each in regions
        if not each.finished
        and each.candidates.k_first <= own.k_last
        and own.k_first <= each.candidates.k_last
    )


def outlooks(
    strategy: Strategy, regions: Sequence[Region], progress: Mapping[Region, StageProgress]
) -> list[Outlook]:
    def outlook(region: Region) -> Outlook:
        campaign, grid, stage = strategy.campaign, region.candidates, progress.get(region, StageProgress())
        model = estimate(grid)
        survivors, finds = model.by_band(campaign.target_depth(region) or TYPICAL_DEPTH)
        ahead = np.clip((np.cumsum(model.rows) - stage.front / grid.k_count) / model.rows, 1e-9, 1)
        passing_over = float(survivors @ ahead) * _SECONDS_TO_LOAD
        live = strategy.goal.live_shares(grid, model.exponents, search_front(region, regions, progress))
        ahead *= live
        if not (expected := float(survivors @ ahead)):
            return Outlook(0, 0, 0, passing_over)
        tests = max(0, campaign.likely_survivors(region) - region.tested - stage.partly_tested)
        if strategy.goal.k_lacks:  # the region's count includes survivors that will never be tested
            listed = region.survivors / survivors.sum() if campaign.source else 1
            tests = min(tests, expected * listed)
        seconds = survivors * seconds_by_band(grid, grid.k_at(grid.k_count // 2), live)[0]
        found, testing = (float(each @ ahead) * tests / expected for each in (finds, seconds))
        return Outlook(tests, found, testing, passing_over + found * SECONDS_A_PRIME)

    return list(map(outlook, regions))


def next_shard(candidates: Candidates, start: int = 0, most: float = math.inf) -> Candidates:
    """The candidates from an index on that one unit should sieve."""
    size = sieve_for(candidates).k_per_shard * candidates.n_count
    return leading_grid(candidates, start, int(min(most, size)))


def next_region(strategy: Strategy, candidates: Candidates, done: int, for_testing: bool) -> Candidates:
    """The part of a grid to sieve next, when `done` candidates have been sieved already."""
    live = strategy.goal.narrowed(candidates)
    rows = strategy.goal.rows_worth_sieving(live) if for_testing else live.n_count
    kept = _affordable(strategy, live.n_slice(0, rows), done * live.size / candidates.size, for_testing)
    if kept.k_count == live.k_count:
        return candidates.n_slice(0, kept.n_count)
    return candidates.n_slice(0, 1).k_slice(0, (candidates.column_of(kept.k_last) or 0) + 1)


def _affordable(strategy: Strategy, candidates: Candidates, done: float, for_testing: bool) -> Candidates:
    depth = strategy.campaign.depth
    while candidates.size > 1:
        handoff = sieve_for(next_shard(candidates)).handoff_depth
        held = estimate(candidates).survivors(min(depth or TYPICAL_DEPTH, handoff))
        surplus = (
            min(_surplus(strategy, candidates), candidates.size / (_GROWTH * done or 1)) if for_testing else 1
        )
        if held <= MAX_UNIT_SURVIVORS and surplus < _WORTH_CUTTING:
            break
        # Yield and cost are not linear in n, so approach the size in steps.
        parts = max(math.ceil(held / MAX_UNIT_SURVIVORS), int(math.sqrt(surplus)))
        candidates = leading_grid(candidates, 0, -(-candidates.size // parts))
    return candidates


def _surplus(strategy: Strategy, candidates: Candidates) -> float:
    """How many times larger the grid is than a region needs to be."""
    depth, wanted = strategy.campaign.depth, strategy.goal.finds_wanted
    survivors, finds = estimate(candidates).by_band(depth or TYPICAL_DEPTH)
    testing = float(survivors @ seconds_by_band(candidates, candidates.k_at(candidates.k_count // 2))[0])
    surplus = float(min(finds.sum() / _LEAST_FINDS, testing / _LEAST_TEST_SECONDS))
    if depth is not None and surplus >= _WORTH_CUTTING:
        # An automatic depth shrinks with the region; a given one costs each region the same.
        sieving = sieve_for(next_shard(candidates)).measure().seconds(depth, 1)
        surplus = min(surplus, testing / (_TESTING_TO_SIEVING * sieving))
    # A region that will very likely meet the goal is enough, however soon its tests are over.
    ample = min(finds.sum() / (_LEAST_FINDS * wanted), survivors.sum() / _LEAST_SURVIVORS) if wanted else 0
    return max(surplus, ample)
