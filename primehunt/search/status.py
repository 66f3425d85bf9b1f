"""The status of a campaign, and the warnings that go with it."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import zip_longest
from typing import Literal

from primehunt.db.objects import Campaign, Holding, Keep, Node, Region, SetAside
from primehunt.db.reading import Reader
from primehunt.figures import counted
from primehunt.forms.candidates import Candidates
from primehunt.forms.families.gaps import Gap
from primehunt.search.goals import ExcludedK, RemainingK
from primehunt.search.shortfall import is_short_of_finds, is_short_of_primes, is_short_of_survivors
from primehunt.search.strategies.strategy import Strategy

State = Literal["running", "paused", "waiting", "stopped", "blocked", "complete"]


@dataclass(slots=True)
class Person:
    """What someone has done for a campaign. Their first reservation ends at the time `expires`."""

    name: str
    tests: int = 0
    finds: int = 0
    wrong: int = 0
    reserved: int = 0
    expires: float | None = None


@dataclass(frozen=True, slots=True)
class CampaignStatus:
    """Where a campaign stands.

    It is `stopped` at its limit, `blocked` by work set aside, `waiting` for reserved work, and `paused` for
    any other reason. `signal` is the one that ended the run that returned this status. docs/commands.md
    explains the fields that its JSON has too.

    `sieve_depth` has been reached by all that is sieved so far, which is `sieved_share` of the range.
    `expected_survivors` and `expected_finds` are for the whole campaign, and `expected_so_far` is the finds
    expected among the tested. `sieved_survivors` counts the regions whose sieve is complete, to be set
    against `expected_sieved_survivors`. In a hunt, `reached[j]` of the tested had their first j+1 members
    prime. `partly_tested` adds up the shares that are done of the long tests that are begun.

    If the goal drops k, `k_lacks` says what the others lack, and `tests_left` is how many tests they should
    still need. Only a status that is read from a database has the `claimed` primes of imported results that
    await proof, the `remaining_count` of k, the least of those as `remaining`, the excluded k, and the
    `best_gap` that was found. `people` and `reservations` are not in the statuses of a run that is going.
    """

    name: str
    candidates: Candidates
    imported: bool
    state: State
    phase: Literal["sieving", "testing"] | None
    sieve_depth: int
    target_depth: int
    sieved_share: float
    survivors: int
    tested: int
    finds: int
    stop_finds: int | None
    expected_survivors: float
    expected_finds: float
    expected_so_far: float
    sieved_survivors: int
    expected_sieved_survivors: float
    run_seconds: float
    core_seconds: float
    tests_per_second: float
    seconds_left: float | None
    nodes: tuple[Node, ...]
    set_aside: tuple[SetAside, ...]
    signal: int | None = None
    keep: Keep = "all"
    finds_per_k: int | None = None
    reached: tuple[int, ...] = ()
    expected_reached: tuple[float, ...] = ()
    claimed: int = 0
    remaining_count: int | None = None
    remaining: tuple[RemainingK, ...] = ()
    stores_survivors: bool = True
    k_lacks: str | None = None
    tests_left: float | None = None
    void_work: str | None = None
    partly_tested: float = 0
    best_gap: Gap | None = None
    excluded_counts: Mapping[str, int] = field(default_factory=dict)
    excluded: tuple[ExcludedK, ...] = ()
    people: tuple[Person, ...] = ()
    reservations: tuple[Holding, ...] = ()
    range_warnings: tuple[str, ...] = ()


def summarize(
    strategy: Strategy,
    regions: Sequence[Region],
    nodes: Sequence[Node],
    set_aside: Sequence[SetAside],
    running: bool,
) -> CampaignStatus:
    state: State = "running" if running else "paused"
    campaign, goal, void_work = strategy.campaign, strategy.goal, strategy.void_work(nodes)
    if all(region.finished for region in regions) and not (void_work or campaign.revived):
        state = "complete"
    elif not running and (goal.is_met or set_aside):
        state = "stopped" if goal.is_met else "blocked"
    begun = [region for region in regions if region.base_depth is not None]
    sieved = [region for region in begun if campaign.has_sieved(region)]
    judged = [region for region in sieved if region.expected_survivors is not None]
    if goal.k_lacks:  # the first n are barely sieved, and their depth says nothing of the k that remain
        begun = [region for region in begun if not region.finished] or sorted(begun, key=lambda r: r.order)[
            -1:
        ]
    return CampaignStatus(
        name=campaign.name,
        candidates=campaign.candidates,
        imported=campaign.source is not None,
        state=state,
        phase=None if state != "running" else "testing" if strategy.is_testing(regions) else "sieving",
        sieve_depth=min((region.depth for region in begun if region.depth), default=0),
        target_depth=max(map(campaign.target_depth, begun), default=campaign.depth or 0),
        sieved_share=sum(region.sieved for region in regions) / campaign.candidates.size,
        survivors=sum(region.survivors for region in regions),
        tested=sum(region.tested for region in regions),
        finds=campaign.finds,
        stop_finds=campaign.stop_finds,
        expected_survivors=sum(map(campaign.likely_survivors, regions)),
        expected_finds=sum(region.expected_finds for region in regions),
        expected_so_far=sum(region.expected_so_far for region in regions),
        sieved_survivors=sum(region.survivors for region in judged),
        expected_sieved_survivors=sum(region.expected_survivors or 0 for region in judged),
        run_seconds=campaign.run_seconds,
        core_seconds=sum(node.test_seconds + node.sieve_seconds for node in nodes),
        tests_per_second=campaign.tests_per_second,
        seconds_left=0.0 if state in ("complete", "stopped") else campaign.seconds_left,
        nodes=tuple(map(replace, nodes)),
        set_aside=tuple(set_aside),
        keep=campaign.keep,
        stores_survivors=strategy.stores_survivors,
        k_lacks=goal.k_lacks,
        tests_left=0 if goal.k_lacks and state == "complete" else None,
        void_work=void_work,
        range_warnings=tuple(goal.warnings()),
        finds_per_k=campaign.finds_per_k,
        reached=tuple(map(sum, zip_longest(*(region.reached for region in regions), fillvalue=0))),
        expected_reached=tuple(map(sum, zip_longest(*(r.expected_reached for r in regions), fillvalue=0.0))),
    )


def with_people(status: CampaignStatus, reader: Reader, campaign: Campaign) -> CampaignStatus:
    """Adds who has done what and who holds what, with the busiest first."""
    holdings, people = reader.holdings(campaign), dict[str, Person]()
    for node in (node for node in status.nodes if node.person):
        person = people.setdefault(node.person or "", Person(node.person or ""))
        person.tests, person.wrong = person.tests + node.tests, person.wrong + node.wrong
    for name, finds in reader.finds_by_finder(campaign).items() if people else ():
        people.setdefault(name, Person(name)).finds = finds
    for holding in holdings:
        person = people.setdefault(holding.person, Person(holding.person))
        person.reserved += holding.candidates - holding.returned
        person.expires = person.expires or holding.expires
    is_waiting = status.state == "paused" and holdings and (campaign.waits_until or 0) > time.time()
    return replace(
        status,
        state="waiting" if is_waiting else status.state,
        people=tuple(sorted(people.values(), key=lambda person: (-person.tests, person.name))),
        reservations=tuple(holdings),
    )


def shortfall_warnings(status: CampaignStatus) -> list[str]:
    """Says where the campaign may be missing primes."""
    if status.void_work:
        return [status.void_work]
    warnings, where = list(status.range_warnings), (status.candidates, status.target_depth)
    warnings += (
        f"{node.label} sent {counted(node.wrong, 'wrong result')}, so nothing rests on their word alone"
        for node in status.nodes
        if node.wrong and node.sender
    )
    survivors, expected = status.sieved_survivors, status.expected_sieved_survivors
    if status.stores_survivors and is_short_of_survivors(*where, survivors, expected):
        warnings.append(
            f"the sieve left {counted(survivors, 'survivor')} where {expected:,.0f} were expected, "
            "too few to be luck; sieve the range again on another machine and compare"
        )
    if status.reached and is_short_of_primes(*where, status.reached[0], status.expected_reached[0]):
        warnings.append(
            f"{status.reached[0]:,} first members were prime where {status.expected_reached[0]:,.0f} were "
            "expected, too few to be luck; set double_check to search pieces again on other nodes"
        )
    finds = status.finds + status.claimed
    # `expected_so_far` does not know which k have been dropped.
    if not status.k_lacks and is_short_of_finds(status.candidates, finds, status.expected_so_far):
        warnings.append(
            f"{counted(status.finds, 'find')} where {status.expected_so_far:,.1f} were expected, "
            "too few to be luck; look at each node's errors, and set double_check to retest on other nodes"
        )
    return warnings
