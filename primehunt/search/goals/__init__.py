"""A campaign's goal says which work is still wanted, how much is left, and when the search is done.

`status` uses these, and must start without NumPy. So the methods on arrays import it themselves.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Self

from primehunt.db.objects import Campaign

if TYPE_CHECKING:
    from primehunt.arrays import Floats, Indices
    from primehunt.db.objects import Campaign, Region
    from primehunt.db.reading import Reader
    from primehunt.db.writing import Writer
    from primehunt.forms.candidates import Candidates

_SHARE_OF_WANTED_FINDS = 0.05  # in one unit, so that a campaign seldom ends with more than were wanted


@dataclass(frozen=True, slots=True)
class RemainingK:
    """A k with too few `finds`. It has been searched up to `n`, which is None until its first n is done."""

    k: int
    n: int | None
    finds: int


@dataclass(frozen=True, slots=True)
class ExcludedK:
    """A k that does not remain, though it has no find."""

    k: int
    reason: str


@dataclass(frozen=True, slots=True)
class Census:
    """How many k remain, and how many are excluded for each reason, with the least of both."""

    remaining_count: int | None = None
    remaining: tuple[RemainingK, ...] = ()
    excluded_counts: Mapping[str, int] = field(default_factory=dict)
    excluded: tuple[ExcludedK, ...] = ()


class Goal:
    """Wants every find that the range holds."""

    def __init__(self, campaign: Campaign) -> None:
        self.campaign = campaign

    def load(self, reader: Reader) -> Self:
        """Takes in the finds that are stored."""
        return self

    # When the campaign ends.

    @property
    def is_met(self) -> bool:
        """Whether to stop, though the range is not done."""
        return False

    @property
    def finds_wanted(self) -> int | None:
        """How many more finds would end the campaign, and at least one; None if no count would."""
        return None

    def share_reached(self, finds: Floats) -> Floats:
        """For each stretch of work with so many finds, the share that should be done before the end."""
        return finds * 0 + 1

    def likely_finds(self, finds: float) -> float:
        """How many of a range's expected finds should be made before the end."""
        return finds

    # Which k are still wanted.

    @property
    def number_primes(self) -> int | None:
        """After how many finds a k is dropped, as PFGW's files say it; None if none ever is."""
        return None

    @property
    def k_lacks(self) -> str | None:
        """In words, what a k that remains has too little of; None if no k is ever dropped."""
        return None

    def wanted(self, candidates: Candidates, indices: Indices) -> Indices:
        """Keeps the ascending indices that could still be finds. If all could, it returns the same array."""
        return indices

    def wants_any(self, candidates: Candidates) -> bool:
        return True

    def narrowed(self, candidates: Candidates) -> Candidates:
        """The grid to sieve in place of this one. If few of its k are still wanted, it lists only those."""
        return candidates

    def rows_worth_sieving(self, candidates: Candidates) -> int:
        """How many of a grid's first n to sieve before testing, so that few are sieved in vain."""
        return candidates.n_count

    def live_shares(self, candidates: Candidates, ns: Floats, since: float) -> Floats:
        """At each n, the share of survivors whose k should still be wanted, seen from n = `since`."""
        return ns * 0 + 1

    def census(self, reader: Reader, regions: Sequence[Region]) -> Census:
        return Census()

    def warnings(self) -> Iterator[str]:
        """Says where the range may not hold what the hunter has in mind."""
        return iter(())

    def notes(self, since: float) -> Iterator[str]:
        """Sentences for the plan of a search that is at n = `since`."""
        return iter(())

    # During a run.

    def most_tests(self, region: Region, untested: Indices) -> float:
        """How many of these to put in one unit, so that few are tested in vain."""
        return math.inf

    def add_find(self, writer: Writer, region: Region, index: int) -> None:
        """Stores a candidate that makes the pattern as a find, if it counts as one."""
        writer.add_find(region, index)

    def withdraw_find(self, writer: Writer, region: Region, index: int) -> None:
        """Takes back a candidate that was given to `add_find`, and has proved false."""
        writer.withdraw_find(region, index)


class SoManyFinds(Goal):
    """Stops at the campaign's `stop_finds`."""

    @property
    def is_met(self) -> bool:
        return self.campaign.finds >= (self.campaign.stop_finds or 0)

    @property
    def finds_wanted(self) -> int:
        return max(1, (self.campaign.stop_finds or 0) - self.campaign.finds)

    def share_reached(self, finds: Floats) -> Floats:
        import numpy as np

        from primehunt.sieve.estimates.yields import capped_mean

        made = np.diff(capped_mean(finds.cumsum(), self.finds_wanted), prepend=0)
        return np.where(finds > 0, made / np.maximum(finds, np.finfo(float).tiny), 1)

    def likely_finds(self, finds: float) -> float:
        import numpy as np

        return finds * float(self.share_reached(np.array([finds]))[0])

    def most_tests(self, region: Region, untested: Indices) -> float:
        finds = _SHARE_OF_WANTED_FINDS * min(self.finds_wanted, region.survivors)
        most = finds * region.survivors / region.expected_finds if region.expected_finds else math.inf
        return min(most, super().most_tests(region, untested))


def goal_for(campaign: Campaign) -> Goal:
    """The goal of a campaign. It knows nothing of stored finds until it is told to `load` them."""
    if campaign.finds_per_k is None:
        return Goal(campaign) if campaign.stop_finds is None else SoManyFinds(campaign)
    from primehunt.search.goals import conjecture, each_k  # they need NumPy

    if campaign.conjecture:
        return (conjecture.Conjecture if campaign.stop_finds is None else conjecture.SoManyOfAConjecture)(
            campaign
        )
    return (each_k.FindsForEachK if campaign.stop_finds is None else each_k.SoManyForEachK)(campaign)
