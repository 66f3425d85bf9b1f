"""Which cells of a grid are candidates.

(base*k, n) and (k, n+1) are the same numbers. Of all such cells in a campaign the one with the least n is
searched, unless the campaign had another of them before it was widened.
"""

import math
from collections.abc import Callable

import gmpy2
import numpy as np
from numpy.typing import NDArray

from primehunt.forms.candidates import Candidates

Indices = NDArray[np.uint64]
Mask = NDArray[np.bool_]

_MOST_COUNTED = 2**21
_SAMPLE = 2**16
_CELLS_AT_ONCE = 2**20


def only_candidates(candidates: Candidates, indices: Indices) -> Indices:
    """Those of the indices that are not left out."""
    if not _leaves_out_cells(candidates):
        return indices
    parts = np.array_split(indices, len(indices) // _CELLS_AT_ONCE + 1)
    return np.concatenate([part[~_is_left_out(candidates, part)] for part in parts])


def count_candidates(candidates: Candidates) -> int:
    """Exact, unless cells are left out of a grid of millions; then from a sample."""
    share = _share(candidates, _is_left_out, _MOST_COUNTED)
    return candidates.size - round(candidates.size * share)


def distinct_share(candidates: Candidates) -> float:
    """The share of a sieve's survivors that are candidates. A k with a fixed divisor leaves no survivors."""
    return 1 - _share(candidates, _is_repeat, _SAMPLE)


def _leaves_out_cells(candidates: Candidates) -> bool:
    return bool(candidates.usual_k_only or candidates.among) or candidates.form.members[0].takes_prime_n_only


def _share(candidates: Candidates, test: Callable[[Candidates, Indices], Mask], most_counted: int) -> float:
    if not _leaves_out_cells(candidates):
        return 0
    size = candidates.size
    cells = np.arange(size, dtype=np.uint64) if size <= most_counted else _spread_evenly(size)
    return float(test(candidates, cells).mean())


def _spread_evenly(size: int) -> Indices:
    """Steps of the golden section meet every interval and every residue far more evenly than chance does."""
    stride = (math.isqrt(5 * size**2) - size) // 2
    while math.gcd(stride, size) > 1:
        stride += 1
    cells = np.zeros(1, np.uint64)
    while len(cells) < _SAMPLE:
        cells = np.concatenate([cells, (cells + np.uint64(len(cells) * stride % size)) % np.uint64(size)])
    return cells


def _is_left_out(candidates: Candidates, indices: Indices) -> Mask:
    left_out = _is_repeat(candidates, indices)
    if candidates.usual_k_only:
        left_out |= _has_fixed_divisor(candidates, indices)
    if candidates.form.members[0].takes_prime_n_only:
        ns = (indices // np.uint64(candidates.k_count)).tolist()
        left_out |= np.array([not gmpy2.is_prime(candidates.n_first + n) for n in ns], np.bool_)
    return left_out


def _has_fixed_divisor(candidates: Candidates, indices: Indices) -> Mask:
    """A prime divides a member at every n if it divides both k and the offset, or also base - 1."""
    ks, period = candidates.ks_at(indices % np.uint64(candidates.k_count)), candidates.form.base - 1
    residues, fixed = (ks % period).astype(np.uint64), np.zeros(len(ks), np.bool_)
    modulus = np.uint64(period)
    for member in candidates.form.members:
        values = term = residues * np.uint64(member.scale_modulo(candidates.n_last, period)) % modulus
        for _ in range(member.power - 1):
            values = values * term % modulus
        fixed |= np.gcd(values + np.uint64(member.offset % period), modulus) > 1
        if abs(member.offset) > 1:
            fixed |= np.gcd(ks, member.offset) > 1
    return fixed


def _is_repeat(candidates: Candidates, indices: Indices) -> Mask:
    """Whether the cell's numbers belong to another cell, of this campaign or of one with a larger n."""
    rows, columns = np.divmod(indices, np.uint64(candidates.k_count))
    ks, ns = candidates.ks_at(columns), rows.astype(np.int64) + candidates.n_first
    member = candidates.form.members[0]
    repeat: Mask = (ks % member.base == 0) & candidates.usual_k_only
    if not candidates.among:
        return repeat
    whole, *earlier = candidates.among
    ks = ks.astype(whole.ks_at(np.zeros(0, np.int64)).dtype)
    for other, step in [(whole, -1), *((grid, +1) for grid in earlier)]:
        places, k, n = np.arange(len(ks)), ks, ns
        while len(places):
            k, exact = (member.k_one_n_lower(k), True) if step < 0 else member.k_one_n_higher(k)
            n = n + step
            on = exact & (k <= whole.k_last) & (n >= whole.n_first) & (n <= whole.n_last)
            places, k, n = places[on], k[on], n[on]
            repeat[places] |= (other.columns_of(k) >= 0) & (n >= other.n_first) & (n <= other.n_last)
    return repeat
