"""Gathers rows (k, n), in any order, into a grid of candidates and sorted indices into it."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from primehunt.errors import InputError
from primehunt.formats.integers import Integers, scaled
from primehunt.formats.k_lists import MAX_LISTED_K
from primehunt.forms.candidates import MAX_CANDIDATES, CandidateList, CandidateRange, Candidates
from primehunt.forms.numbers import MAX_BITS
from primehunt.forms.patterns import MAX_BASE, Form
from primehunt.sieve import primes_up_to

Indices = NDArray[np.uint64]

TOO_WIDE = "k and n span more than the 2^62 candidates that one campaign can hold; split the file by k"

_ROWS_AT_ONCE = 1 << 20


@dataclass(frozen=True, slots=True, eq=False)
class Batch:
    """Rows with k = k_first + steps*k_step, which takes little memory however long k is."""

    k_first: int
    k_last: int
    k_step: int
    steps: Integers
    n: NDArray[np.uint32]

    @classmethod
    def of(cls, k: Integers, n: Integers) -> "Batch":
        first, last = int(k.min()), int(k.max())
        step = int(np.gcd.reduce(k - first))
        steps = (k - first) // max(step, 1)
        fits = last - first < MAX_CANDIDATES * max(step, 1)
        return cls(first, last, step, steps.astype(np.int64) if fits else steps, n.astype(np.uint32))

    def ks(self) -> Integers:
        return scaled(self.steps, self.k_step, self.k_first)


def gather(form: Form, batches: list[Batch], each_k_apart: bool) -> tuple[Candidates, Indices]:
    """Empties `batches` as it goes, to halve the memory.

    Rows that name the same numbers give one candidate, unless every k is a search of its own.
    """
    if form.members[0].takes_prime_n_only:
        batches[:] = map(_with_prime_n, batches)
    grid = _grid(form, batches, each_k_apart)
    indices = np.empty(sum(len(batch.n) for batch in batches), np.uint64)
    end = len(indices)
    while batches:
        batch = batches.pop()
        rows, columns = (batch.n - grid.n_first).astype(np.uint64), grid.columns_of(batch.ks())
        indices[end - len(rows) : end] = rows * np.uint64(grid.k_count) + columns.astype(np.uint64)
        end -= len(rows)
    indices.sort()
    indices = _without(indices, np.flatnonzero(indices[1:] == indices[:-1]))
    return grid, indices if each_k_apart else _without(indices, _repeats(grid, indices))


def _with_prime_n(batch: Batch) -> Batch:
    """32# is 31#."""
    primes = primes_up_to(max(int(batch.n.max()), 2))
    if batch.n.min() < 2:
        raise InputError("the least primorial is 2#; remove the row with 1#")
    return replace(batch, n=primes[np.searchsorted(primes, batch.n, side="right") - 1].astype(np.uint32))


def _without(indices: Indices, places: NDArray[np.intp]) -> Indices:
    return np.delete(indices, places) if len(places) else indices


def _grid(form: Form, batches: list[Batch], each_k_apart: bool) -> Candidates:
    """The smallest range of k, or a list where the k are a few sequences or no range can hold them."""
    k_first, k_last = min(batch.k_first for batch in batches), max(batch.k_last for batch in batches)
    k_step = math.gcd(*(gap for batch in batches for gap in (batch.k_step, batch.k_first - k_first))) or 2
    n_first = min(int(batch.n.min()) for batch in batches)
    n_count = max(int(batch.n.max()) for batch in batches) - n_first + 1
    if not form.is_geometric and form.members[0].bits(k_last, n_first + n_count - 1) > MAX_BITS:
        raise InputError(f"a number may have {MAX_BITS:,} bits at most")
    if not form.is_geometric and k_last > MAX_BASE:
        raise InputError(
            f"in form {form.name} k must be below 2^32; `primehunt test --file` tests any number"
        )
    if not form.has_k:
        return CandidateRange(form, 1, 1, 1, n_first, n_count)
    k_count = (k_last - k_first) // k_step + 1
    too_wide = k_count * n_count > MAX_CANDIDATES
    is_sequences = form.base != 2 and n_count > 1
    most = MAX_LISTED_K if too_wide or each_k_apart else min(n_count, MAX_LISTED_K) * is_sequences
    try:
        if ks := _distinct_ks(batches, most):
            return CandidateList(form, ks, n_first, n_count)
        return CandidateRange(form, k_first, k_step, k_count, n_first, n_count)
    except InputError:
        raise InputError(TOO_WIDE) from None


def _distinct_ks(batches: list[Batch], most: int) -> tuple[int, ...]:
    """Nothing if there are more than `most`."""
    ks: set[int] = set()
    for batch in batches if most else ():
        ks.update(np.unique(batch.ks()).tolist())
        if len(ks) > most:
            return ()
    return tuple(sorted(ks))


def _repeats(grid: Candidates, indices: Indices) -> NDArray[np.intp]:
    """The places of each (k, n) whose numbers are listed at a smaller n too, as (base*k, n-1) for one."""
    found = [np.empty(0, np.intp)]
    for start in range(0, len(indices) if grid.n_count > 1 and grid.k_count > 1 else 0, _ROWS_AT_ONCE):
        rows, columns = np.divmod(indices[start : start + _ROWS_AT_ONCE].astype(np.int64), grid.k_count)
        places, k = np.arange(start, start + len(rows)), grid.ks_at(columns)
        while (on := (k <= grid.k_last) & (rows > 0)).any():
            places, k, rows = places[on], grid.form.members[0].k_one_n_lower(k[on]), rows[on] - 1
            columns = grid.columns_of(k)
            cells = (rows * grid.k_count + columns)[columns >= 0].astype(np.uint64)
            listed = indices.take(np.searchsorted(indices, cells), mode="clip") == cells
            found.append(places[columns >= 0][listed])
    return np.concatenate(found)
