"""Any candidates as progressions of k, which are all that the kernel knows.

A list of k is the survivors of a progression that passes through them. The kernel's work and memory follow
the survivors, so the cells between cost nothing.
"""

import math
from bisect import bisect_right
from collections.abc import Iterator
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from primehunt.forms.candidates import MAX_CANDIDATES, CandidateRange, Candidates
from primehunt.sieve.kernel import Indices

Places = slice | NDArray[np.intp]

_AT_ONCE = 2**20


def covered(candidates: Candidates, indices: Indices) -> Iterator[tuple[CandidateRange, Places, Indices]]:
    """Ranges that hold these candidates: with each, the places of some indices, and what they are in it."""
    if isinstance(candidates, CandidateRange):
        yield candidates, slice(None), indices
        return
    covers, width = _covers(candidates), np.uint64(candidates.k_count)
    columns = indices % width if len(covers) > 1 else None
    for start, cover, own_columns in covers:
        places: Places = slice(None)
        if columns is not None:
            places = np.flatnonzero((columns >= start) & (columns < start + len(own_columns)))
        own = indices[places].copy()
        for part in np.array_split(own, len(own) // _AT_ONCE + 1):
            rows, listed = np.divmod(part, width)
            part[:] = rows * np.uint64(cover.k_count) + own_columns[listed - np.uint64(start)]
        if len(own):
            yield cover, places, own


@lru_cache(maxsize=4)
def _covers(candidates: Candidates) -> list[tuple[int, CandidateRange, Indices]]:
    """Each range, after the first column that it covers and before the columns that those have in it."""
    ks = [candidates.k_at(column) for column in range(candidates.k_count)]
    covers, start = [], 0
    while start < len(ks):
        first = ks[start]
        stop = bisect_right(ks, first + MAX_CANDIDATES // candidates.n_count - 1)
        step = math.gcd(*(k - first for k in ks[start:stop])) or 1
        columns = np.array([(k - first) // step for k in ks[start:stop]], np.uint64)
        shape = (first, step, int(columns[-1]) + 1, candidates.n_first, candidates.n_count)
        covers.append((start, CandidateRange(candidates.form, *shape), columns))
        start = stop
    return covers
