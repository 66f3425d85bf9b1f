"""The stage that sieves one region: in shards of k to the base depth, and then in intervals of p."""

import math
from bisect import bisect_left
from collections import deque
from functools import partial

import numpy as np

from primehunt.arrays import Indices
from primehunt.db.objects import Node, Region
from primehunt.db.packing import FACTOR, within
from primehunt.db.writing import Survivors, Writer
from primehunt.errors import PrimehuntError
from primehunt.forms.candidates import Candidates
from primehunt.forms.subgrids import moved
from primehunt.search.costs import CostModel
from primehunt.search.dispatch import (
    RunContext,
    Scope,
    Stage,
    StageProgress,
    Work,
    WrongResultError,
    gaps,
    join,
    take,
)
from primehunt.search.strategies.stored.costs import StoredPart, next_region, next_shard
from primehunt.search.strategies.stored.testing import RegionTests
from primehunt.search.strategies.strategy import Strategy
from primehunt.sieve import sieve_for
from primehunt.workers.pools import Done
from primehunt.workers.units import FactorUnit, SieveUnit

_SHARD_SECONDS = 30
_FIRST_WIDTH = 2**24
_GROWTH = 8
# Every unit first takes in the survivors, so it must be long enough for that not to matter.
_SURVIVORS_A_SECOND = 2_000_000
# Each factor is checked by the coordinator, which must stay responsive.
_MOST_FACTORS = 2_000_000


class RegionSieve(Stage):
    holds_survivors = True

    def __init__(self, strategy: Strategy, run: RunContext, region: Region) -> None:
        self._strategy, self._run, self.region = strategy, run, region
        self._writer, self._sizing, writer = run.writer, run.sizing, run.writer
        self._settle_size_and_depths()
        self._live = strategy.goal.narrowed(region.candidates)
        self._needed: Indices = np.empty(0, np.uint64)
        self._target = writer.campaign.target_depth(region)
        self._last_prime = region.candidates.useful_depth(self._target)
        self._shards = deque(gaps(0, region.candidates.size, writer.read(lambda db: db.covered(region))))
        assert region.base_depth is not None
        self._base_depth = region.base_depth
        self._intervals = deque(gaps(max(region.depth, self._base_depth), self._target, region.ahead))
        self._survivors: Survivors | None = None
        self._width = max(1024, _FIRST_WIDTH // region.candidates.n_count)
        self._seconds_per_p = 0.0

    @property
    def done(self) -> bool:
        return self._writer.campaign.has_sieved(self.region)

    @property
    def progress(self) -> StageProgress:
        primes_left = max(0, self._last_prime - self.region.depth)
        return StageProgress(sieve_seconds_left=primes_left * self._seconds_per_p)

    def successor(self) -> Stage | None:
        self._strategy.expect(self._writer, self.region, self.region.depth)
        self._writer.commit()
        return (
            None
            if self._run.scope is Scope.SIEVE
            else RegionTests(self._strategy.goal, self._run, self.region)
        )

    def reload(self, changed: Indices) -> None:
        self._survivors = None  # imported factors or a deeper sieve file may have thinned them
        self._intervals = deque(
            [max(low, self.region.depth), high] for low, high in self._intervals if high > self.region.depth
        )

    def _settle_size_and_depths(self) -> None:
        strategy, writer, region, campaign = self._strategy, self._writer, self.region, self._writer.campaign
        if region.base_depth is None:
            done = sum(other.sieved for other in writer.regions)
            kept = next_region(
                strategy, region.candidates, done, for_testing=self._run.scope is not Scope.SIEVE
            )
            strategy.cut(writer, region, kept)
        live = region.candidates if campaign.source else strategy.goal.narrowed(region.candidates)
        if campaign.depth is None and region.auto_depth is None:
            given = None if campaign.source is None else (Survivors(writer, region).indices, region.depth)
            part = StoredPart(strategy, live, live.n_first, given)
            region.auto_depth = CostModel(strategy.goal, [part]).best_depth()
        depth = campaign.target_depth(region)
        if region.base_depth is None:
            region.base_depth = min(depth, sieve_for(next_shard(live)).handoff_depth)
        for each in writer.regions:
            if each is region or (each.base_depth is None and each.expected_survivors is None):
                strategy.expect(writer, each, depth)

    def next_work(self) -> Work | None:
        while self._shards:
            if work := self._next_shard():
                return work
        if not self._intervals or self.region.sieved < self.region.candidates.size:
            return None
        if self.region.survivors and self._intervals[0][0] < self._last_prime:
            return self._next_interval()
        while self._intervals:  # these primes have nothing to remove
            self._record_depth(*self._intervals.popleft())
        return None

    def _next_shard(self) -> Work | None:
        """A shard is cut from the k that are still wanted, and stands for the cells of the others too."""
        grid, live, (start, stop) = self.region.candidates, self._live, self._shards[0]
        first, last = (_cells_before(grid, index, live) for index in (start, stop))
        if first == last:
            self._add_survivors(start, take(self._shards, stop - start), np.empty(0, np.uint64))
            return None
        shard = next_shard(live, first, last - first)
        if first + shard.size < last:
            row, column = divmod(first + shard.size, live.k_count)
            stop = row * grid.k_count + ((column and grid.column_of(live.k_at(column))) or 0)
        take(self._shards, stop - start)
        return Work(
            SieveUnit(shard, self._base_depth),
            f"the sieve of {shard}",
            partial(self._accept_shard, shard, start, stop),
            self._sizing.time_limit(_SHARD_SECONDS),
        )

    def _accept_shard(self, shard: Candidates, start: int, stop: int, done: Done, node: Node) -> None:
        survivors, grid = done.result, self.region.candidates
        if np.any(survivors[1:] <= survivors[:-1]) or np.any(survivors[-1:] >= shard.size):
            raise WrongResultError("its survivors are out of order or out of range")
        node.sieve_seconds += done.seconds
        survivors = survivors + np.uint64(start) if self._live is grid else moved(survivors, shard, grid)
        self._add_survivors(start, stop, self._strategy.goal.wanted(grid, survivors))

    def _add_survivors(self, start: int, stop: int, survivors: Indices) -> None:
        self._writer.add_survivors(self.region, start, stop, survivors)
        if self.region.sieved == self.region.candidates.size:
            self.region.depth = self._base_depth

    def _loaded_survivors(self) -> Survivors:
        if self._survivors is None:
            self._survivors = Survivors(self._writer, self.region)
        return self._survivors

    def _next_interval(self) -> Work:
        candidates, low = self.region.candidates, self._intervals[0][0]
        # A prime p removes about one in p candidates for each member.
        factors_per_p = self.region.survivors * len(candidates.form.members) / ((low + 1) * math.log(low + 2))
        fair_share = max((self._last_prime - low) // self._sizing.cores, self._width // _GROWTH)
        width = min(self._width, fair_share, int(_MOST_FACTORS / factors_per_p), self._last_prime - low)
        high = take(self._intervals, max(1, width))
        return Work(
            FactorUnit(candidates, self._needed_among(self._loaded_survivors()), low, high),
            f"the sieve of {candidates} for p from {low} to {high}",
            partial(self._accept_factors, low, high),
            self._sizing.time_limit(self._unit_seconds()),
        )

    def _needed_among(self, survivors: Survivors) -> Indices:
        """Picks the survivors that are still wanted. It reuses its array, so that it is sent only once."""
        needed = self._strategy.goal.wanted(self.region.candidates, survivors.indices)
        if needed is survivors.indices or not np.array_equal(needed, self._needed):
            self._needed = needed
        return self._needed

    def _accept_factors(self, low: int, high: int, done: Done, node: Node) -> None:
        hits = done.result
        try:
            sieve_for(self.region.candidates).check(hits)
        except PrimehuntError as error:
            raise WrongResultError(str(error)) from None
        node.sieve_seconds += done.seconds
        factors = np.empty(len(hits), FACTOR)
        factors["index"], factors["member"], factors["p"] = hits.index, hits.member, hits.p
        self._loaded_survivors().remove(factors)
        self._record_depth(low, high)

        self._seconds_per_p = max(done.seconds, 1e-6) / (high - low)
        fitting = min(int(self._unit_seconds() / self._seconds_per_p), _GROWTH * (high - low))
        # A unit's fixed cost does not shrink with it, so narrow only what was far too long.
        far_too_long = done.seconds > self._sizing.step + self._unit_seconds()
        self._width = max(1024, fitting if far_too_long else max(fitting, self._width))

    def _record_depth(self, low: int, high: int) -> None:
        region = self.region
        join(region.ahead, low, high)
        while region.ahead and region.ahead[0][0] <= region.depth:
            region.depth = max(region.depth, region.ahead.pop(0)[1])
        self._writer.save(region)

    def _unit_seconds(self) -> float:
        return max(2.0, self._sizing.unit_seconds, self.region.survivors / _SURVIVORS_A_SECOND)


def sieve_again(writer: Writer, region: Region, ks: list[int]) -> None:
    """Gives the region's blocks the survivors of these k, which were left out while the k had their finds."""
    grid, parts = region.candidates, [np.empty(0, np.uint64)]
    for column in map(grid.column_of, ks) if region.base_depth else ():
        if column is not None:
            alone = grid.k_slice(column, column + 1)
            parts.append(moved(sieve_for(alone).survivors(region.base_depth or 0), alone, grid))
    revived = np.setdiff1d(np.concatenate(parts), writer.read(lambda db: db.factored(region)))
    for block in writer.read(lambda db: list(db.blocks(region))) if len(revived) else ():
        own = revived[(revived >= block.start) & (revived < block.stop)]
        if not within(own, block.survivors).all():
            writer.replace_survivors(region, block, np.union1d(block.survivors, own))


def _cells_before(grid: Candidates, index: int, live: Candidates) -> int:
    """How many cells of `live`, which has some of the grid's k, come before this index of the grid."""
    if live is grid:
        return index
    row, column = divmod(index, grid.k_count)
    return row * live.k_count + bisect_left(range(live.k_count), grid.k_at(column), key=live.k_at)
