"""Under finds_per_k: the k that still lack their finds, and how far each has been searched."""

from collections import Counter
from collections.abc import Container, Iterator, Sequence
from itertools import islice

import numpy as np

from primehunt.db.packing import within
from primehunt.db.reading import Reader
from primehunt.db.records import Campaign, Region
from primehunt.forms.candidates import Candidates
from primehunt.forms.selection import count_candidates, only_candidates
from primehunt.search.status import RemainingK

MOST_LISTED = 10_000
_BLOCKS_READ = 8  # tests go in order of n, so the first unfinished blocks hold the front


def remaining_k(
    reader: Reader, campaign: Campaign, regions: Sequence[Region]
) -> tuple[int, tuple[RemainingK, ...]]:
    """How many remain, and the least `MOST_LISTED` of them."""
    grids = {region.number: region.candidates for region in regions}
    finds = Counter(grids[number].at(index)[0] for number, index in reader.find_places(campaign))
    done = {k for k, count in finds.items() if count >= (campaign.finds_per_k or 0)}
    whole = campaign.candidates
    one_row = whole.n_slice(0, 1)
    open_n = dict.fromkeys(islice(_ks(one_row, done), MOST_LISTED), whole.n_last + 1)
    for region in regions:
        if not region.finished:
            for k, n in _first_open_n(reader, region, list(open_n)):
                open_n[k] = min(open_n[k], n)
    listed = (RemainingK(k, n - 1 if n > whole.n_first else None, finds[k]) for k, n in open_n.items())
    return count_candidates(one_row) - len(done), tuple(listed)


def _ks(row: Candidates, but: Container[int]) -> Iterator[int]:
    for start in range(0, row.size, MOST_LISTED):
        columns = np.arange(start, min(start + MOST_LISTED, row.size), dtype=np.uint64)
        yield from (k for k in row.ks_at(only_candidates(row, columns)).tolist() if k not in but)


def _first_open_n(reader: Reader, region: Region, ks: list[int]) -> Iterator[tuple[int, int]]:
    """For each k with work left in the region, an n below which the region has none."""
    grid = region.candidates
    front, untested = _front(reader, region)
    first_untested = {index % grid.k_count: index for index in reversed(untested)}
    for k in ks:
        if (column := grid.column_of(k)) is not None:
            index = first_untested.get(column, front + (column - front) % grid.k_count)
            if index < grid.size:
                yield k, grid.at(index)[1]


def _front(reader: Reader, region: Region) -> tuple[int, list[int]]:
    """An index, and the survivors below it that have no result."""
    if region.sieved < region.candidates.size:
        return 0, []
    factored, front = reader.factored(region), 0
    untested: list[int] = []
    for _ in range(_BLOCKS_READ):
        if (block := reader.unfinished_block(region, front, factored)) is None:
            return region.candidates.size, untested
        untested += block.survivors[~within(block.survivors, block.results["index"])].tolist()
        front = block.stop
    return front, untested
