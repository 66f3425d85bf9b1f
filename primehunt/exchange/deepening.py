"""A sieve file that another program has taken deeper, on its way back into its campaign.

Such a file has no factors, so a candidate is struck on no evidence but its absence. A file that lacks many
more than its depth explains is therefore refused: it is an excerpt, or it has lost its end.
"""

import math
from collections.abc import Iterator
from contextlib import ExitStack

import numpy as np

from primehunt.arrays import Indices
from primehunt.db.locations import Location
from primehunt.db.objects import Campaign, Region
from primehunt.db.packing import within
from primehunt.db.reading import Reader, read_database
from primehunt.errors import InputError
from primehunt.figures import bound
from primehunt.formats.candidate_sets import CandidateSet
from primehunt.formats.detection import UserFile
from primehunt.search.intake import Delivery, Part
from primehunt.search.strategies import strategy_for

_DEVIATIONS, _MODEL_ERROR = 5, 0.1
_COVERED_SHARE = 0.9  # of a region's untested survivors, for its depth to be the file's


def deeper_sieve(file: UserFile, sets: list[CandidateSet], name: str, db: Location) -> Delivery | None:
    """What the file changes in the campaign of this name, or None if there is no such campaign to deepen."""
    with ExitStack() as stack:
        try:
            reader = stack.enter_context(read_database(db))
            campaign = reader.campaign(name)
        except InputError:
            return None
        own = next((each for each in sets if each.candidates.form == campaign.candidates.form), None)
        if own is None or own.survivors is None or not strategy_for(campaign).stores_survivors:
            return None
        parts = list(
            _parts(reader, campaign, own, own.survivors, f"{file.first.path} cannot deepen {name!r}")
        )
    if not parts:
        raise InputError(
            f"{reader.database.name} already holds a campaign named {name!r}, and a sieve to "
            f"{bound(own.depth)} is no deeper for any of its untested candidates; to make a new campaign of "
            "the file, choose another name"
        )
    return Delivery(parts, counts={"depth": max(part.depth for part in parts)})


def _parts(
    reader: Reader, campaign: Campaign, own: CandidateSet, listed: Indices, refusal: str
) -> Iterator[Part]:
    strategy = strategy_for(campaign)
    strategy.goal.load(reader)
    pick = strategy.untested(reader)
    for region in reader.regions(campaign):
        if region.sieved < region.candidates.size or region.depth >= own.depth:
            continue
        untested = np.concatenate([pick(region, block) for block in reader.blocks(region)])
        covered, in_the_file = _within_the_frame(region, untested, own, listed)
        if len(covered):
            struck = covered[~within(in_the_file, listed)]
            _require_explained(region, len(covered), len(struck), own.depth, refusal)
            depth = own.depth if len(covered) >= _COVERED_SHARE * len(untested) - 10 else 0
            yield Part(region.number, struck=bytearray(struck.tobytes()), depth=depth)


def _within_the_frame(
    region: Region, indices: Indices, own: CandidateSet, listed: Indices
) -> tuple[Indices, Indices]:
    """The candidates that the file speaks of, and their indices in its grid.

    In a file of sequences it speaks of the n between each k's first and last row. Otherwise it speaks of all
    between its first row and its last.
    """
    grid, frame = region.candidates, own.candidates
    rows, columns = np.divmod(indices.astype(np.int64), grid.k_count)
    rows, columns = rows + grid.n_first - frame.n_first, frame.columns_of(grid.ks_at(columns))
    moved = rows * frame.k_count + columns
    inside = (columns >= 0) & (moved >= int(listed[0])) & (moved <= int(listed[-1]))
    listed_rows, listed_columns = np.divmod(listed.astype(np.int64), frame.k_count)
    ks, firsts = np.unique(listed_columns, return_index=True)
    if len(listed) >= 4 * len(ks):
        lasts = len(listed) - 1 - np.unique(listed_columns[::-1], return_index=True)[1]
        places = np.minimum(ks.searchsorted(columns), len(ks) - 1)
        inside &= (
            (ks[places] == columns)
            & (rows >= listed_rows[firsts][places])
            & (rows <= listed_rows[lasts][places])
        )
    return indices[inside], moved[inside].astype(np.uint64)


def _require_explained(region: Region, covered: int, struck: int, depth: int, refusal: str) -> None:
    """By Mertens' theorem, a member's chance to survive falls as the logarithm of the depth rises."""
    kept = (math.log(max(region.depth, 1.2)) / math.log(depth)) ** len(region.candidates.form.members)
    expected = covered * (1 - kept)
    if struck > (1 + _MODEL_ERROR) * expected + _DEVIATIONS * math.sqrt(expected * kept) + 1:
        raise InputError(
            f"{refusal}: it lacks {struck:,} of {covered:,} untested candidates, where a sieve from "
            f"{bound(region.depth)} to {bound(depth)} strikes about {expected:,.0f}, so primes would "
            "be lost; import the siever's factor file instead"
        )
