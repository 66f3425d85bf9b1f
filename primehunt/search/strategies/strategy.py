"""What the coordinator, the planner and the queries ask of a strategy.

`status` asks too, and must start quickly. So each strategy imports its stages and its costs only when it
needs them.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar, NamedTuple

from primehunt.forms.candidates import around

if TYPE_CHECKING:
    from primehunt.arrays import Indices
    from primehunt.db.objects import Block, Campaign, Node, Region
    from primehunt.db.reading import Reader
    from primehunt.db.writing import Writer
    from primehunt.forms.candidates import Candidates
    from primehunt.search.costs import Part
    from primehunt.search.dispatch import RunContext, Stage, StageProgress
    from primehunt.search.double_check import Vote
    from primehunt.search.goals import Goal


class Outlook(NamedTuple):
    """What a region has left: its tests, the finds to expect of them, and their modelled core-seconds.

    `own_seconds` is the coordinator's time for them, which more cores do not shorten.
    """

    tests: float
    finds: float
    seconds: float
    own_seconds: float = 0


@dataclass(frozen=True, slots=True)
class Searched:
    """The candidates that one unit of a hunt searched, the depth of its sieve, and each node that ran it."""

    candidates: Candidates
    depth: int
    nodes: tuple[str, ...]


class Evidence(NamedTuple):
    """What is stored of one candidate, beside its primes.

    If the sieve may have removed it, `sieved_to` is the depth below which its factor was not stored.
    `factors` has the member's position and the prime for those that were.
    """

    votes: Sequence[Vote] = ()
    sieved_to: int | None = None
    factors: Sequence[tuple[int, int]] = ()
    searched: Searched | None = None


@dataclass
class Strategy(ABC):
    """One way to search a campaign, together with the campaign's goal."""

    stores_survivors: ClassVar[bool]

    campaign: Campaign
    goal: Goal

    @abstractmethod
    def price(self, candidates: Candidates) -> Part:
        """Prices a grid on which no work has been done."""

    @abstractmethod
    def price_rest(self, reader: Reader, regions: Sequence[Region]) -> list[Part]:
        """Prices what is left of the campaign's unfinished regions."""

    def first_grid(self) -> Candidates:
        """The part of a new campaign that is sieved before the first test."""
        return self.campaign.candidates

    @abstractmethod
    def begin(self, run: RunContext, region: Region) -> Stage:
        """Settles the region's size and depth, and opens its first stage. The rest forms new regions."""

    @abstractmethod
    def outlooks(self, regions: Sequence[Region], progress: Mapping[Region, StageProgress]) -> list[Outlook]:
        """What each of the unfinished regions has left."""

    def stored_progress(self, reader: Reader, regions: Sequence[Region]) -> dict[Region, StageProgress]:
        """The `progress` for `outlooks`, as far as the database shows it."""
        return {}

    @abstractmethod
    def is_testing(self, regions: Sequence[Region]) -> bool:
        """Whether a run has tests to hand out, and is not only sieving."""

    @abstractmethod
    def evidence(self, reader: Reader, region: Region, index: int) -> Evidence | None:
        """What `show` can know of a candidate; None if the search has not come to it."""

    def require_survivors(self, consequence: str) -> None:  # noqa: B027
        """Raises InputError, ending in these words, unless survivors, factors and results are stored."""

    def untested(self, reader: Reader) -> Callable[[Region, Block], Indices]:
        """Picks the survivors of a block that no program has settled, and that the goal still wants."""
        import numpy as np

        from primehunt.db.packing import within

        own_nodes = [node.number for node in reader.nodes(self.campaign) if not node.imported]

        def pick(region: Region, block: Block) -> Indices:
            grid, results = region.candidates, block.results
            ours = results["index"][np.isin(results["node"], own_nodes)]
            composite = results["index"][results["member"] < len(grid.form.required)]
            settled = np.union1d(ours, np.setdiff1d(composite, results["index"][results["passed"]]))
            return self.goal.wanted(grid, block.survivors[~within(block.survivors, settled)])

        return pick

    def revive(self, writer: Writer) -> None:
        """Brings back the candidates of the campaign's `revived` k, and has every region judged again."""
        for region in writer.regions:
            writer.reopen(region)
        writer.campaign.revived = []
        writer.save(writer.campaign)

    def void_work(self, nodes: Sequence[Node]) -> str | None:
        """A warning, if an earlier release searched the campaign wrongly."""
        return None

    def discard_void_work(self, writer: Writer) -> None:  # noqa: B027
        """Forgets what an earlier release searched wrongly, so that it is searched again."""

    def expect(self, writer: Writer, region: Region, depth: int) -> None:
        """Stores what the region should hold at this depth."""
        from primehunt.sieve import estimate

        model = estimate(region.candidates)
        if self.campaign.source is None:
            region.expected_survivors, region.expected_finds = model.survivors(depth), model.finds(depth)
            if self.goal.k_lacks and region.sieved:  # it stores only the k that are still wanted
                region.expected_survivors = None
        else:  # the file may list any part of its rectangle, so only its own count says how much there is
            region.expected_finds = model.finds_among(region.survivors, region.survivors, region.depth)
        writer.save(region)

    def expect_of_imports(self, writer: Writer) -> None:
        """Stores the estimates that `status` gives after an import, until a run makes its own."""
        from primehunt.sieve import estimate
        from primehunt.sieve.estimates.densities import TYPICAL_DEPTH

        for region in writer.regions:
            if region.depth and region.tested:
                model = estimate(region.candidates)
                region.expected_so_far = model.finds_among(region.tested, region.survivors, region.depth)
            if self.campaign.source is not None or (region.base_depth is None and not region.expected_finds):
                self.expect(writer, region, self.campaign.depth or TYPICAL_DEPTH)
            writer.save(region)

    def cut(self, writer: Writer, region: Region, kept: Candidates) -> None:
        """Leaves the region this part of its grid, and makes new regions of the rest."""
        whole, region.candidates = region.candidates, kept
        for rest in around(whole, kept):
            writer.add_region(rest)
