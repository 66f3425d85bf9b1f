"""The sieve for k*b^n+c, in which a prime strikes the k that are its roots at each n.

For many k, small primes strike bitmaps, one n at a time. For few k over many n they strike a table of the
cells, by a comparison of bytes: p divides a member when k^power is a residue with the period p-1 in n.

The kernel knows only progressions of k. It takes a list as the survivors of a progression that passes through
its k, and the cells between cost nothing.
"""

import math
from bisect import bisect_right
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import lru_cache

import gmpy2
import numpy as np
from numpy.typing import NDArray

from primehunt.arith.cpu import current_isa
from primehunt.arrays import Indices
from primehunt.forms.candidates import MAX_CANDIDATES, CandidateRange, Candidates
from primehunt.forms.families.patterns import Polynomial
from primehunt.forms.selection import only_candidates
from primehunt.sieve import _kernel, layers
from primehunt.sieve.cost import SieveCost, measure_roots
from primehunt.sieve.estimates.densities import TYPICAL_DEPTH
from primehunt.sieve.estimates.yields import Estimate, bands_of_a_pattern, with_short_k
from primehunt.sieve.interface import LEAST_BOUND, SHARD_SURVIVORS, Hits, Places, Search, Sieve, SieveSeconds
from primehunt.sieve.kernel import avoid_roots, grid_of, primes_up_to

_AT_ONCE = 2**20

TABLE_DEPTH = 251

_NO_K = 255
_LEAST_CELLS, _CELLS_AT_ONCE = 2**16, 2**23
_MOST_MEMBERS = 4

_LEAST_BITMAP = 4096  # a shorter row does not repay the setting up of a bitmap
_ROOTS_BOUND = 2**24  # past this, visiting every root for every block costs more than looking strikes up
_LARGEST_SHARD = 2**32
_SAMPLE = 2**15
_SAMPLE_ROWS = 4  # with some steps, whole rows are empty


@dataclass(frozen=True)
class RootSieve(Sieve):
    def searches(self, survivors: Indices) -> Iterator[Search]:
        for grid, places, indices in _as_ranges(self.candidates, survivors):
            factors, members = np.zeros(len(indices), np.uint64), np.zeros(len(indices), np.uint8)
            rows, columns = _rows_and_columns(indices, grid.k_count)
            narrowed = grid_of(grid.k_slice(int(columns[0]), int(columns[-1]) + 1))
            native = _kernel.FactorSearch(
                current_isa(), narrowed, indices, rows, columns, grid.k_count, factors, members
            )
            yield Search(places, native.search, factors, members)

    def are_true(self, hits: Hits) -> NDArray[np.bool_]:
        """The kernel stops at the first false factor, so those after it count as false too."""
        are_true = np.zeros(len(hits), np.bool_)
        for grid, places, indices in _as_ranges(self.candidates, hits.index):
            members, ps = hits.member[places].copy(), hits.p[places].copy()
            count = _kernel.count_true_factors(grid_of(grid), indices.copy(), members, ps)
            are_true[places] = np.arange(len(indices)) < count
        return are_true

    @property
    def small_prime_bound(self) -> int:
        grid = self.candidates
        return max(LEAST_BOUND, min(grid.k_count // 32, _ROOTS_BOUND // len(grid.form.members)))

    @property
    def prime_cost(self) -> float:
        """A prime has its roots found at each n, or else the n of each k by discrete logarithms."""
        grid, members = self.candidates, self.candidates.form.polynomials
        by_roots = 1 + (grid.n_count - 1) * len(members) * members[0].power / 16
        return min(by_roots, 4 + grid.k_count / 4 + math.sqrt(grid.size * len(members)) / 12)

    @property
    def k_per_shard(self) -> int:
        return _k_per_shard(self.candidates)

    def estimate(self) -> Estimate:
        return Estimate(self.candidates, bands_of_a_pattern(self))

    def measure(self, survivors: Indices | None = None) -> SieveCost:
        return measure_roots(self, survivors)

    def survivors_of_a_hunt(self, depth: int) -> Indices:
        if layers.applies(self.candidates, depth):
            return only_candidates(self.candidates, layers.sieve_pattern(self.candidates, depth))
        return self.survivors(depth)

    def seconds_of_a_hunt(self, constant: float) -> Callable[[int], SieveSeconds]:
        grid, least_prime = self.candidates, gmpy2.mpz(3)
        if not layers.applies(grid.k_slice(grid.k_count - 1, grid.k_count), TYPICAL_DEPTH):
            return super().seconds_of_a_hunt(constant)
        while grid.form.multiplier.value % least_prime == 0:
            least_prime = gmpy2.next_prime(least_prime)
        return layers.measured_seconds(grid.form, grid.n_count, int(least_prime), constant)

    def strike_small_primes(self, bound: int) -> Iterator[Indices]:
        grid = self.candidates
        if isinstance(grid, CandidateRange) and grid.k_count >= _LEAST_BITMAP:
            for j in np.flatnonzero(grid.takes_n(np.arange(grid.n_count) + grid.n_first)).tolist():
                for part in self._strike_bitmaps(grid.n_slice(j, j + 1), bound):
                    part += np.uint64(j * grid.k_count)
                    yield only_candidates(grid, part)
            return
        first_row = first_table_row(grid) if bound >= TABLE_DEPTH else grid.n_count
        yield from self.strike_list(range(first_row * grid.k_count), bound)
        for part in sieve_tables(grid, first_row) if first_row < grid.n_count else ():
            yield only_candidates(grid, self.without_factors(self.worth_sieving(part), TABLE_DEPTH, bound))

    def _strike_bitmaps(self, row: CandidateRange, bound: int) -> Iterator[Indices]:
        roots, done = _kernel.find_roots(current_isa(), grid_of(row), bound), 0
        for start, stop in sorted(_small_members(row, bound)):
            yield from avoid_roots(roots, done, start)
            yield from self.on(row).strike_list(range(max(start, done), stop), bound)
            done = max(done, stop)
        yield from avoid_roots(roots, done, row.k_count)


@lru_cache(maxsize=16)
def _k_per_shard(candidates: Candidates) -> int:
    rows = min(candidates.n_count, max(_SAMPLE_ROWS, _SAMPLE // candidates.k_count))
    sample = with_short_k(candidates.k_slice(0, _SAMPLE // rows).n_slice(0, rows)).with_every_n()
    # From depth 1e3 to 1e6, each member's share halves.
    share = (len(RootSieve(sample).survivors(1000)) + 1) / sample.size / 2 ** len(candidates.form.members)
    size = min(_LARGEST_SHARD, int(SHARD_SURVIVORS / share))
    return min(candidates.k_count, max(1, size // candidates.n_count))


def _rows_and_columns(survivors: Indices, k_count: int) -> tuple[Indices, Indices]:
    """The distinct offsets of n and of k: the kernel's work follows these, not the rectangle around them."""
    if survivors[-1] < k_count:
        return np.zeros(1, np.uint64), survivors
    rows = _without_repeats(survivors // np.uint64(k_count))
    columns = survivors % np.uint64(k_count)
    if k_count <= 8 * len(survivors):  # marking is then faster than sorting, and takes no more memory
        present = np.zeros(k_count, bool)
        present[columns.view(np.int64)] = True
        columns = np.flatnonzero(present).astype(np.uint64)
    else:
        columns.sort()
    return rows, _without_repeats(columns)


def _without_repeats(ascending: Indices) -> Indices:
    return ascending[np.concatenate(([True], ascending[1:] != ascending[:-1]))]


def _as_ranges(candidates: Candidates, indices: Indices) -> Iterator[tuple[CandidateRange, Places, Indices]]:
    """Yields ranges that hold these indices, each with the places of its own and their indices in it."""
    if isinstance(candidates, CandidateRange):
        yield candidates, slice(None), indices
        return
    ranges, width = _enclosing_ranges(candidates), np.uint64(candidates.k_count)
    columns = indices % width if len(ranges) > 1 else None
    for start, grid, own_columns in ranges:
        places: Places = slice(None)
        if columns is not None:
            places = np.flatnonzero((columns >= start) & (columns < start + len(own_columns)))
        own = indices[places].copy()
        for part in np.array_split(own, len(own) // _AT_ONCE + 1):
            rows, listed = np.divmod(part, width)
            part[:] = rows * np.uint64(grid.k_count) + own_columns[listed - np.uint64(start)]
        if len(own):
            yield grid, places, own


@lru_cache(maxsize=4)
def _enclosing_ranges(candidates: Candidates) -> list[tuple[int, CandidateRange, Indices]]:
    """Cuts a list of k into ranges: each with its first column in the list, and its k's own columns."""
    ks = [candidates.k_at(column) for column in range(candidates.k_count)]
    ranges, start = [], 0
    while start < len(ks):
        first = ks[start]
        stop = bisect_right(ks, first + MAX_CANDIDATES // candidates.n_count - 1)
        step = math.gcd(*(k - first for k in ks[start:stop])) or 1
        columns = np.array([(k - first) // step for k in ks[start:stop]], np.uint64)
        shape = (first, step, int(columns[-1]) + 1, candidates.n_first, candidates.n_count)
        ranges.append((start, CandidateRange(candidates.form, *shape), columns))
        start = stop
    return ranges


def first_table_row(candidates: Candidates) -> int:
    """From here on every member has the base in it and is above `TABLE_DEPTH`. `n_count` if no table pays."""
    members = candidates.form.polynomials
    if len(members) > _MOST_MEMBERS or candidates.k_last >= 2**63 or candidates.size < _LEAST_CELLS:
        return candidates.n_count
    least_n = max((TABLE_DEPTH + abs(member.offset)).bit_length() - member.shift for member in members)
    return min(candidates.n_count, max(0, least_n - candidates.n_first))


def sieve_tables(candidates: Candidates, first_row: int) -> Iterator[Indices]:
    """What the primes to `TABLE_DEPTH` leave from this row on, in ascending pieces."""
    ks = candidates.ks_at(np.arange(candidates.k_count)).astype(np.int64)
    power, primes = candidates.form.polynomials[0].power, primes_up_to(TABLE_DEPTH).tolist()
    residues = {p: ((ks % p) ** power % p).astype(np.uint8) for p in primes}
    rows_at_once = max(1, _CELLS_AT_ONCE // len(ks))
    for start in range(first_row, candidates.n_count, rows_at_once):
        n, rows = candidates.n_first + start, min(rows_at_once, candidates.n_count - start)
        # NumPy is quick only along the side that is contiguous, so that is the longer one.
        live = np.ones((rows, len(ks)), np.bool_, order="F" if rows > len(ks) else "C")
        spared = np.empty_like(live)
        for p in primes:
            for member in candidates.form.polynomials:
                if (roots := _roots(member, p)) is None:
                    return
                by_row = np.tile(np.roll(roots, -n), rows // len(roots) + 1)[:rows]
                live &= np.not_equal(by_row[:, None], residues[p], out=spared)
        yield np.flatnonzero(live).astype(np.uint64) + np.uint64(start * len(ks))


@lru_cache(maxsize=1024)
def _roots(member: Polynomial, p: int) -> NDArray[np.uint8] | None:
    """The k^power that p strikes, by n modulo p - 1. None if it strikes every k."""
    scales = [member.scale_modulo(n + 2 * (p - 1), p) ** member.power % p for n in range(p - 1)]
    if not scales[0]:
        return None if member.offset % p == 0 else np.full(p - 1, _NO_K, np.uint8)
    return np.array([-member.offset * pow(scale, -1, p) % p for scale in scales], np.uint8)


def _small_members(row: CandidateRange, bound: int) -> Iterator[tuple[int, int]]:
    """The runs of columns in which a member may be a sieving prime, which a bitmap would strike."""
    for member in row.form.polynomials:
        if row.n_first + member.shift < 64:
            scale = int(member.scale(row.n_first))
            below, up_to = ((value - member.offset) // scale for value in (1, bound))
            start, stop = (max(0, (k - row.k_first) // row.k_step + 1) for k in (below, up_to))
            if start < min(stop, row.k_count):
                yield start, min(stop, row.k_count)
