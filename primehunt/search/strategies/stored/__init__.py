"""The strategy of keep = "all": a region is sieved whole and then tested, and every result is stored."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from primehunt.search.strategies.strategy import Evidence, Strategy

if TYPE_CHECKING:
    from primehunt.db.objects import Region
    from primehunt.db.reading import Reader
    from primehunt.db.writing import Writer
    from primehunt.forms.candidates import Candidates
    from primehunt.search.costs import Part
    from primehunt.search.dispatch import RunContext, Stage, StageProgress
    from primehunt.search.strategies.strategy import Outlook


class Stored(Strategy):
    stores_survivors = True

    def price(self, candidates: Candidates) -> Part:
        from primehunt.search.strategies.stored.costs import StoredPart

        return StoredPart(self, candidates, since=self.campaign.candidates.n_first)

    def price_rest(self, reader: Reader, regions: Sequence[Region]) -> list[Part]:
        from primehunt.search.strategies.stored.costs import price_rest

        return price_rest(self, reader, regions)

    def first_grid(self) -> Candidates:
        from primehunt.search.strategies.stored.costs import next_region

        return next_region(self, self.campaign.candidates, done=0, for_testing=True)

    def begin(self, run: RunContext, region: Region) -> Stage:
        from primehunt.search.strategies.stored.sieving import RegionSieve

        return RegionSieve(self, run, region)

    def revive(self, writer: Writer) -> None:
        from primehunt.search.strategies.stored.sieving import sieve_again

        writer.commit()
        for region in writer.regions if self.campaign.source is None else ():
            sieve_again(writer, region, list(map(int, self.campaign.revived)))
        super().revive(writer)

    def outlooks(self, regions: Sequence[Region], progress: Mapping[Region, StageProgress]) -> list[Outlook]:
        from primehunt.search.strategies.stored.costs import outlooks

        return outlooks(self, regions, progress)

    def stored_progress(self, reader: Reader, regions: Sequence[Region]) -> dict[Region, StageProgress]:
        import numpy as np

        from primehunt.search.dispatch import StageProgress

        progress = {}
        for region in regions:
            front, untested = reader.front(region)
            wanted = self.goal.wanted(region.candidates, np.array(untested, np.uint64))
            progress[region] = StageProgress(int(wanted[0]) if len(wanted) else front)
        return progress

    def is_testing(self, regions: Sequence[Region]) -> bool:
        return any(self.campaign.has_sieved(region) and not region.finished for region in regions)

    def evidence(self, reader: Reader, region: Region, index: int) -> Evidence | None:
        from primehunt.search.double_check import Vote

        if (block := reader.block_at(region, index)) is None:
            return None
        votes = list(map(Vote._make, block.results[block.results["index"] == index].tolist()))
        if index in block.survivors:
            return Evidence(votes)
        rows = reader.factors(region)
        own = rows[rows["index"] == index].tolist()
        factors = [(position, p or reader.large_factors(region)[index]) for _, position, p in own]
        return Evidence(votes, region.base_depth or 1, factors)
