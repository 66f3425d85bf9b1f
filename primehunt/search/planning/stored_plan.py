"""The plan of a campaign that is in a database, and perhaps has no config."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from primehunt.db.database import Location
from primehunt.db.reading import read_database
from primehunt.db.records import Campaign
from primehunt.errors import InputError
from primehunt.figures import bound, counted
from primehunt.search.planning.costs import CostModel
from primehunt.search.planning.plan import Plan, cost_model, plan_by_model
from primehunt.search.untested import Untested


def plan_stored(name: str, workers: int | None = None, *, db: Location = None) -> tuple[Campaign, Plan]:
    """Of an imported sieve file, what is left to test is priced; of any other campaign, the whole range."""
    with read_database(db) as reader:
        campaign = reader.campaign(name)
        region = reader.regions(campaign)[0]  # an imported campaign has no other
        untested = Untested(reader, campaign)
        parts = [untested(region, block) for block in reader.blocks(region)] if campaign.source else []
    if campaign.source is None:
        plan = plan_by_model(campaign, cost_model(campaign, campaign.candidates), workers)
        return campaign, replace(
            plan, notes=("This is the whole range; `primehunt status` has what is left.",)
        )
    left = np.concatenate(parts)
    if not len(left):
        raise InputError(f"{name!r} has no candidate left to test, so there is nothing to plan")
    given = (left, region.depth)
    model = CostModel(
        region.candidates, campaign.finds_wanted, campaign.double_check, given, campaign.finds_per_k
    )
    plan = plan_by_model(campaign, model, workers)
    ends = [region.candidates.first_member(int(index)).digits for index in (left[0], left[-1])]
    return campaign, replace(
        plan,
        digits=(min(ends), max(ends)),
        candidates=len(left),
        depths=tuple(option for option in plan.depths if option.sieve_depth >= region.depth),
        notes=tuple(_notes(campaign, len(left), region.depth)),
    )


def _notes(campaign: Campaign, count: int, depth: int) -> Iterator[str]:
    sieve = f"sieved to {bound(depth)}" if depth > 1 else "not sieved"
    yield f"These figures are for what is left of the imported file: {counted(count, 'candidate')}, {sieve}."
    if campaign.finds_per_k:
        yield f"A k is dropped after {counted(campaign.finds_per_k, 'find')}, and the figures allow for that."
