"""Questions to a database. They never create one, and work while campaigns run."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, partial

from primehunt.db.locations import Location
from primehunt.db.objects import Campaign, Find, Holding, Node, Region
from primehunt.db.reading import Reader, read_database
from primehunt.errors import InputError
from primehunt.forms.families import FORM_NAMES
from primehunt.search.status import CampaignStatus, summarize, with_people
from primehunt.search.strategies import strategy_for

_HEAD_BYTES = 40  # of a long test's state, which say how far it is
_ORDERS: dict[str, Callable[[Find], tuple[float, ...]]] = {
    "digits": lambda find: (find.digits, find.primes[0].number.value),
    "k": lambda find: (find.k, find.n),
    "n": lambda find: (find.n, find.k),
    "time": lambda find: (find.found_at, find.n, find.k),
}


def campaign_status(name: str | None = None, *, db: Location = None) -> list[CampaignStatus]:
    """Reads the status of the named campaign, or of every campaign."""
    with read_database(db) as reader:
        return [read_status(reader, campaign) for campaign in reader.campaigns(name)]


def list_finds(
    *,
    db: Location = None,
    campaign: str | None = None,
    form: str | None = None,
    min_digits: int | None = None,
    singles: bool = False,
    sort: str | None = None,
    limit: int | None = None,
) -> list[Find]:
    """Lists the finds by campaign, n and k, or from the greatest by `sort` down, and the first `limit` only.

    With `singles` it lists the primes that make no find.
    """
    if sort is not None and sort not in _ORDERS:
        raise InputError(f"cannot sort by {sort!r}; choose one of {', '.join(_ORDERS)}")
    if limit is not None and limit < 0:
        raise InputError("a limit cannot be negative")
    if form is not None and form not in FORM_NAMES:
        raise InputError(f"unknown form {form!r}; choose one of {', '.join(FORM_NAMES)}")
    with read_database(db) as reader:
        finds = [
            find
            for each in reader.campaigns(campaign)
            if form in (None, each.candidates.form.name)
            for find in reader.finds(each, singles=singles)
            if not min_digits or find.digits >= min_digits
        ]
    return (sorted(finds, key=_ORDERS[sort], reverse=True) if sort else finds)[:limit]


def read_status(reader: Reader, campaign: Campaign) -> CampaignStatus:
    """Reads a campaign's status. The parts that need NumPy are imported only for a campaign that has them."""
    regions, nodes = reader.regions(campaign), reader.nodes(campaign)
    strategy = strategy_for(campaign)
    status = summarize(strategy, regions, nodes, reader.set_aside(campaign), reader.is_running(campaign))
    if heads := reader.checkpoint_heads(campaign, _HEAD_BYTES):
        from primehunt.primality.checkpoints import part_done

        partly = sum(part_done(head).share for head in heads)
        status = replace(status, partly_tested=min(partly, status.survivors - status.tested))
    if any(node.imported for node in nodes):
        status = replace(status, claimed=count_claimed(reader, regions, nodes))
    if campaign.candidates.form.tallied_merits:
        gaps = filter(None, (find.gap for find in reader.finds(campaign)))
        status = replace(status, best_gap=max(gaps, key=lambda gap: gap.merit, default=None))
    if strategy.goal.k_lacks:
        census = strategy.goal.load(reader).census(reader, regions)
        unfinished = [region for region in regions if not region.finished]
        outlooks = strategy.outlooks(unfinished, strategy.stored_progress(reader, unfinished))
        tests_left = sum(outlook.tests for outlook in outlooks)
        status = replace(status, remaining_count=census.remaining_count, remaining=census.remaining)
        status = replace(
            status, excluded_counts=census.excluded_counts, excluded=census.excluded, tests_left=tests_left
        )
    return with_people(status, reader, campaign)


def list_reservations(name: str | None = None, *, db: Location = None) -> list[Holding]:
    """Lists the reservations that are in force, in the named campaign or in every one."""
    with read_database(db) as reader:
        return [holding for campaign in reader.campaigns(name) for holding in reader.holdings(campaign)]


def count_claimed(reader: Reader, regions: Sequence[Region], nodes: Sequence[Node]) -> int:
    """Counts the members that another program calls prime, in candidates that have no test of ours."""
    import numpy as np

    from primehunt.db.packing import within

    imported, count = [node.number for node in nodes if node.imported], 0
    for region in regions:
        factored = cache(partial(reader.factored, region))
        for results in reader.open_results(region):
            theirs = np.isin(results["node"], imported)
            claims = results[theirs & (results["passed"] != 0)]
            untested = claims[~within(claims["index"], results["index"][~theirs])]
            claims = np.unique(untested[["index", "member"]])
            count += int(np.count_nonzero(~within(claims["index"], factored()))) if len(claims) else 0
    return count
