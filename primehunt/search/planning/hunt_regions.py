"""The regions of a campaign that keeps only its finds."""

from primehunt.db.records import Region
from primehunt.db.writing import Writer
from primehunt.forms.cutting import around
from primehunt.search.planning.hunt_costs import choose_hunt_depth
from primehunt.search.planning.regions import update_expectations

MOST_ROWS = 512
"""A unit takes every n of its region, and must stay short even with a single k."""


def begin_hunt(writer: Writer, region: Region) -> None:
    """Settles the region's size and depth. What is cut off becomes a new region."""
    campaign, whole = writer.campaign, region.candidates
    if region.base_depth is None:
        region.candidates = whole.n_slice(0, MOST_ROWS)
        for rest in around(whole, region.candidates):
            writer.add_region(rest)
    if campaign.depth is None and region.auto_depth is None:
        region.auto_depth = choose_hunt_depth(region.candidates, campaign.finds_wanted)
    region.base_depth = campaign.target_depth(region)
    for each in writer.regions:
        if each is region or each.expected_survivors is None:
            update_expectations(writer, each, region.base_depth)
