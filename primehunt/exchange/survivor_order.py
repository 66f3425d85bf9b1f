"""A campaign's survivors across its regions, in the order that a sieve file lists them."""

from collections.abc import Callable, Iterator

import numpy as np

from primehunt.db.packing import Indices
from primehunt.db.reading import Reader
from primehunt.db.records import Block, Campaign, Region


def survivors_in_order(
    reader: Reader, campaign: Campaign, pick: Callable[[Block], Indices] = lambda block: block.survivors
) -> Iterator[Indices]:
    """Blocks of indices into the campaign's whole range, ascending throughout."""
    whole = campaign.candidates

    def in_whole(region: Region, indices: Indices) -> Indices:
        corner = whole.index_of(region.candidates.k_first, region.candidates.n_first)
        rows, columns = np.divmod(indices, np.uint64(region.candidates.k_count))
        return rows * np.uint64(whole.k_count) + columns + np.uint64(corner or 0)

    def blocks_of(region: Region) -> Iterator[Indices]:
        return (in_whole(region, pick(block)) for block in reader.blocks(region))

    regions = reader.regions(campaign)
    if all(
        region.candidates.n_count == 1 or region.candidates.k_count == whole.k_count for region in regions
    ):
        for region in regions:
            yield from blocks_of(region)
    else:  # widening has left regions side by side, whose rows interleave
        parts = [block for region in regions for block in blocks_of(region)]
        yield np.sort(np.concatenate([np.empty(0, np.uint64), *parts]))
