"""The first primes for few k over many n: a table of the cells, and a comparison of bytes for each prime.

p divides a member when k^power is a residue that depends on n alone, and repeats with period p - 1.
"""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from primehunt.forms.candidates import Candidates
from primehunt.forms.members import Member
from primehunt.sieve.kernel import Indices, primes_up_to

TABLE_DEPTH = 251

_NO_K = 255
_LEAST_CELLS, _CELLS_AT_ONCE = 2**16, 2**23
_MOST_MEMBERS = 4


def first_table_row(candidates: Candidates) -> int:
    """From here on every member has the base in it and is above `TABLE_DEPTH`. `n_count` if no table pays."""
    members = candidates.form.members
    fits = candidates.form.is_geometric and len(members) <= _MOST_MEMBERS
    if not fits or candidates.k_last >= 2**63 or candidates.size < _LEAST_CELLS:
        return candidates.n_count
    least_n = max((TABLE_DEPTH + abs(member.offset)).bit_length() - member.shift for member in members)
    return min(candidates.n_count, max(0, least_n - candidates.n_first))


def sieve_tables(candidates: Candidates, first_row: int) -> Iterator[Indices]:
    """What the primes to `TABLE_DEPTH` leave from this row on, in ascending pieces."""
    ks = candidates.ks_at(np.arange(candidates.k_count)).astype(np.int64)
    power, primes = candidates.form.members[0].power, primes_up_to(TABLE_DEPTH).tolist()
    residues = {p: ((ks % p) ** power % p).astype(np.uint8) for p in primes}
    rows_at_once = max(1, _CELLS_AT_ONCE // len(ks))
    for start in range(first_row, candidates.n_count, rows_at_once):
        n, rows = candidates.n_first + start, min(rows_at_once, candidates.n_count - start)
        # NumPy is quick only along the side that is contiguous, so that is the longer one.
        live = np.ones((rows, len(ks)), np.bool_, order="F" if rows > len(ks) else "C")
        spared = np.empty_like(live)
        for p in primes:
            for member in candidates.form.members:
                if (roots := _roots(member, p)) is None:
                    return
                by_row = np.tile(np.roll(roots, -n), rows // len(roots) + 1)[:rows]
                live &= np.not_equal(by_row[:, None], residues[p], out=spared)
        yield np.flatnonzero(live).astype(np.uint64) + np.uint64(start * len(ks))


@lru_cache(maxsize=1024)
def _roots(member: Member, p: int) -> NDArray[np.uint8] | None:
    """The k^power that p strikes, by n modulo p - 1. None if it strikes every k."""
    scales = [member.scale_modulo(n + 2 * (p - 1), p) ** member.power % p for n in range(p - 1)]
    if not scales[0]:
        return None if member.offset % p == 0 else np.full(p - 1, _NO_K, np.uint8)
    return np.array([-member.offset * pow(scale, -1, p) % p for scale in scales], np.uint8)
