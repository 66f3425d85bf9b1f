"""A region's factors. Those below its base depth are too many to store, and quick to find again."""

import numpy as np

from primehunt.db.packing import FACTOR, Rows, merge
from primehunt.db.reading import Reader
from primehunt.db.records import Campaign, Region
from primehunt.sieve import find_factors, sieve_range
from primehunt.sieve.estimates import estimate

_MOST_FOUND_AGAIN = 1_000_000


def known_factors(reader: Reader, campaign: Campaign, region: Region) -> tuple[int, Rows]:
    """A depth, and FACTOR rows for all that survived the sieve to that depth but not the rest."""
    stored, base_depth = reader.factors(region), region.base_depth or 1
    if campaign.source is not None or region.sieved < region.candidates.size:
        return base_depth, stored
    model, depth = estimate(region.candidates), 1 if region.candidates.size <= _MOST_FOUND_AGAIN else 10
    while depth < base_depth and model.survivors(depth) - model.survivors(base_depth) > _MOST_FOUND_AGAIN:
        depth *= 10
    if depth >= base_depth:
        return base_depth, stored
    hits = find_factors(region.candidates, sieve_range(region.candidates, depth), depth, base_depth)
    small = np.empty(len(hits), FACTOR)
    small["index"], small["member"], small["p"] = hits.index, hits.member, hits.p
    return depth, merge([small, stored], FACTOR)
