"""A campaign's survivors across its regions, in the order that a sieve file lists them."""

from collections.abc import Callable, Iterator
from itertools import pairwise

import numpy as np

from primehunt.db.packing import Indices
from primehunt.db.reading import Reader
from primehunt.db.records import Block, Campaign, Region
from primehunt.forms.candidates import Candidates


def survivors_in_order(
    reader: Reader, campaign: Campaign, pick: Callable[[Region, Block], Indices] | None = None
) -> Iterator[Indices]:
    """Blocks of indices into the campaign's whole range, ascending throughout."""
    whole = campaign.candidates

    def in_whole(region: Region, indices: Indices) -> Indices:
        part = region.candidates
        rows, columns = np.divmod(indices, np.uint64(part.k_count))
        columns = whole.columns_of(part.ks_at(columns)).astype(np.uint64)
        rows += np.uint64(part.n_first - whole.n_first)
        moved: Indices = rows * np.uint64(whole.k_count) + columns
        return moved

    def blocks_of(region: Region) -> Iterator[Indices]:
        return (
            in_whole(region, pick(region, block) if pick else block.survivors)
            for block in reader.blocks(region)
        )

    regions = reader.regions(campaign)
    if not any(_interleave(a.candidates, b.candidates) for a, b in pairwise(regions)):
        for region in regions:
            yield from blocks_of(region)
    else:  # widening has left regions side by side, whose rows interleave
        parts = [block for region in regions for block in blocks_of(region)]
        yield np.sort(np.concatenate([np.empty(0, np.uint64), *parts]))


def _interleave(earlier: Candidates, later: Candidates) -> bool:
    return (earlier.n_last, earlier.k_last) > (later.n_first, later.k_first)
