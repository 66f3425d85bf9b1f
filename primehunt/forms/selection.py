"""Which cells of a grid are candidates, and which grid a config's keys describe.

Two cells can have the same numbers, as (base*k, n) and (k, n+1) do. Of all such cells in a campaign the one
with the least n is searched, unless the campaign had another of them before it was widened.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import groupby, pairwise
from math import gcd

import numpy as np

from primehunt.arrays import Floats, Indices, Mask
from primehunt.forms.candidates import MAX_CANDIDATES, CandidateList, CandidateRange, Candidates
from primehunt.forms.families.space import DefaultKs, FormError, Space
from primehunt.forms.numbers import MAX_BITS

_MOST_COUNTED = 2**21
_SAMPLE = 2**16
_SHORT_BITS = 128  # whether a longer value of a formula is whole may be slow to tell
_ROWS_SAMPLED = 2**10
_CELLS_AT_ONCE = 2**20

Span = tuple[int, int]

_LONGEST_GAP = 4096  # a longer run of k always holds a usual one, if any k is


def only_candidates(candidates: Candidates, indices: Indices) -> Indices:
    """Those of the indices that are not left out."""
    if not _leaves_out_cells(candidates):
        return indices
    parts = np.array_split(indices, len(indices) // _CELLS_AT_ONCE + 1)
    return np.concatenate([part[~_is_left_out(candidates, part)] for part in parts])


def count_candidates(candidates: Candidates) -> int:
    """Counts the candidates: exactly, or from a sample if cells are left out of a grid of millions."""
    if candidates.leaves_out_rows and not _varies_by_k(candidates) and candidates.n_count <= _MOST_COUNTED:
        return candidates.k_count * int(
            candidates.takes_n(np.arange(candidates.n_count) + candidates.n_first).sum()
        )
    most = _MOST_COUNTED if _has_values(candidates) or candidates.longest_bits <= _SHORT_BITS else _SAMPLE
    if most < candidates.size <= _MOST_COUNTED:
        cells = in_taken_rows(candidates, np.arange(candidates.size, dtype=np.uint64))
        if len(cells) <= 2 * _SAMPLE:
            return len(only_candidates(candidates, cells))
    share = _share(candidates, _is_left_out, most)
    return candidates.size - round(candidates.size * share)


def row_shares(candidates: Candidates, rows: Floats) -> Floats:
    """The share of the n that are taken, in each of the bands that have so many rows."""
    if not candidates.leaves_out_rows:
        return np.ones(len(rows))
    shares, step = [], candidates.n_step
    for start, stop in pairwise(map(int, candidates.n_first + np.cumsum([0, *rows]))):
        stepped = range(start + (candidates.n_residue - start) % step, stop, step)
        middle = stepped[max(0, len(stepped) - _ROWS_SAMPLED) // 2 :][:_ROWS_SAMPLED]
        taken = candidates.takes_n(np.array(middle, np.int64)).mean() if middle else 0
        shares.append(taken * len(stepped) / (stop - start))
    return np.array(shares)


def count_rows(candidates: Candidates) -> int:
    """About how many n are taken."""
    return round(candidates.n_count * float(row_shares(candidates, np.array([candidates.n_count]))[0]))


def in_taken_rows(candidates: Candidates, indices: Indices) -> Indices:
    if not candidates.leaves_out_rows:
        return indices
    return indices[
        candidates.takes_n((indices // np.uint64(candidates.k_count)).astype(np.int64) + candidates.n_first)
    ]


def searched_columns(candidates: Candidates, columns: Indices) -> Indices:
    """Those of the columns whose k is not left out at every n."""
    row = candidates.n_slice(0, 1)
    return (
        columns[~(_is_repeat(row, columns) | has_fixed_divisor(row, columns))]
        if row.usual_k_only
        else columns
    )


def distinct_share(candidates: Candidates) -> float:
    """The share of a sieve's survivors that are candidates. A k with a fixed divisor leaves no survivors."""
    return 1 - _share(candidates, _is_repeat, _SAMPLE)


def count_columns(candidates: Candidates) -> int:
    """Counts the `searched_columns`."""
    row = candidates.n_slice(0, 1).with_every_n()
    return count_candidates(row) if row.usual_k_only else row.k_count


def _leaves_out_cells(candidates: Candidates) -> bool:
    return candidates.leaves_out_rows or _varies_by_k(candidates)


def _varies_by_k(candidates: Candidates) -> bool:
    return bool(candidates.usual_k_only or candidates.among) or not _has_values(candidates)


@lru_cache(maxsize=64)
def _has_values(candidates: Candidates) -> bool:
    return candidates.form.has_values_from(candidates.k_first, candidates.n_first)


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
        left_out |= has_fixed_divisor(candidates, indices)
    rows, columns = np.divmod(indices.astype(np.int64), candidates.k_count)
    if candidates.leaves_out_rows:
        left_out |= ~candidates.takes_n(rows + candidates.n_first)
    if not _has_values(candidates):
        rows, columns = rows[~left_out], columns[~left_out]
        left_out[~left_out] = ~candidates.form.have_values(
            candidates.ks_at(columns), rows + candidates.n_first
        )
    return left_out


def has_fixed_divisor(candidates: Candidates, indices: Indices) -> Mask:
    """A prime divides a member at every n if it divides both k and the offset, or also base - 1."""
    ks, period = candidates.ks_at(indices % np.uint64(candidates.k_count)), candidates.form.base - 1
    residues, fixed = (ks % period).astype(np.uint64), np.zeros(len(ks), np.bool_)
    modulus = np.uint64(period)
    for member in candidates.form.polynomials:
        values = term = residues * np.uint64(member.scale_modulo(candidates.n_last, period)) % modulus
        for _ in range(member.power - 1):
            values = values * term % modulus
        fixed |= np.gcd(values + np.uint64(member.offset % period), modulus) > 1
        if abs(member.offset) > 1:
            fixed |= np.gcd(ks, member.offset) > 1
    return fixed


def _is_repeat(candidates: Candidates, indices: Indices) -> Mask:
    """Whether the cell's numbers belong to another cell, of this campaign or of one with a larger n."""
    if not (candidates.usual_k_only or candidates.among):
        return np.zeros(len(indices), np.bool_)
    rows, columns = np.divmod(indices, np.uint64(candidates.k_count))
    ks, ns = candidates.ks_at(columns), rows.astype(np.int64) + candidates.n_first
    form = candidates.form
    repeat = form.are_unusual(ks) if candidates.usual_k_only else np.zeros(len(ks), np.bool_)
    if not candidates.among:
        return repeat
    whole, *earlier = candidates.among
    ks = ks.astype(whole.ks_at(np.zeros(0, np.int64)).dtype)
    for other, step in [(whole, -1), *((grid, +1) for grid in earlier)]:
        places, k, n = np.arange(len(ks)), ks, ns
        while len(places):
            k, exact = (form.k_one_n_lower(k), True) if step < 0 else form.k_one_n_higher(k)
            n = n + step
            on = exact & (k <= whole.k_last) & (n >= whole.n_first) & (n <= whole.n_last)
            places, k, n = places[on], k[on], n[on]
            is_inside = (other.columns_of(k) >= 0) & (n >= other.n_first) & (n <= other.n_last)
            repeat[places] |= is_inside & other.takes_n(n) if other.leaves_out_rows else is_inside
    return repeat


def choose_candidates(
    form: Space,
    n: Span,
    k: Span | None = None,
    k_step: int | None = None,
    k_list: Sequence[int] | None = None,
    *,
    each_k_apart: bool = False,
    n_step: int | None = None,
    n_primes: bool = False,
) -> Candidates:
    """Builds the grid that a config's keys describe. Raises FormError, which names the key to blame.

    A number that two cells share is searched once, unless `each_k_apart` makes every k a search of its own.
    """
    for key, is_given in {"n": n != (0, 0), "n_step": n_step, "n_primes": n_primes}.items():
        if is_given and not form.has_n:
            raise FormError(key, f"{_named(form)} has no n; remove this key")
    if n[0] < form.least_n:
        raise FormError("n", "0 is too small; use 1 or more. Only a tuple or a multiplier allows n = 0")
    if not form.has_k:
        column = _one_column(form, n, {"k": k, "k_step": k_step, "k_list": k_list})
        return _with_rows(column, n_step, n_primes)
    if k_list is not None:
        if k or k_step:
            raise FormError(
                "k_list", f"it stands in place of {'k' if k else 'k_step'}; remove one of the two"
            )
        if not k_list:
            raise FormError("k_list", "the list is empty; name at least one k")
        ks = tuple(k for k, _ in groupby(sorted(k_list)))
        require_within_limits(form, n, ks[-1], len(ks), "k_list", ks[0])
        grid: Candidates = CandidateList(form, ks, n[0], n[1] - n[0] + 1)
    elif k is None:
        raise FormError("k", "this key is missing; add a line such as k = [1, 20_000_000], or a k_list")
    else:
        grid = _range(form, n, k, k_step)
    _require_no_negative_member(grid, "k" if k else "k_list")
    grid = _with_rows(grid, n_step, n_primes)
    is_classical = [(m.power, abs(m.offset)) for m in form.polynomials] == [(1, 1)]
    if is_classical and (each_k_apart or k_list or grid.k_count < grid.n_count):
        grid = replace(grid, drops_algebraic=True)  # in a wide range of k, too few are powers to matter
    return grid if each_k_apart or not _may_repeat(grid) else replace(grid, among=(grid,))


def _one_column(form: Space, n: Span, keys_of_k: dict[str, object]) -> CandidateRange:
    for key, value in keys_of_k.items():
        if value is not None:
            raise FormError(key, f"{_named(form)} has no k; remove this key")
    require_within_limits(form, n, 1, 1, "n")
    return CandidateRange(form, 1, 1, 1, n[0], n[1] - n[0] + 1)


def _named(form: Space) -> str:
    return "this formula" if form.settings.members else f"form {form.name}"


def _with_rows(grid: Candidates, n_step: int | None, n_primes: bool) -> Candidates:
    """The steps begin at the first n."""
    if (step := n_step or 1) > MAX_BITS:
        raise FormError("n_step", f"a step may be {MAX_BITS:,} at most")
    grid = replace(grid, n_step=step, n_residue=grid.n_first % step, n_primes=n_primes)
    if not grid.takes_n(np.array(range(grid.n_first, grid.n_last + 1, step)[:_LONGEST_GAP])).any():
        rule = "n_primes" if n_primes else f"form {grid.form.name}"
        raise FormError("n", f"{rule} takes only prime n, and there is none here; widen n")
    return grid


def _range(form: Space, n: Span, k: Span, k_step: int | None) -> CandidateRange:
    ks = form.default_ks(k[0], n[0]) if k_step is None else DefaultKs(k[0], k_step)
    count = (k[1] - ks.first) // ks.step + 1
    require_within_limits(form, n, k[1], count, "k", k[0])
    if count > 0:
        grid = CandidateRange(form, ks.first, ks.step, count, n[0], n[1] - n[0] + 1, usual_k_only=ks.thinned)
        if count > _LONGEST_GAP or len(searched_columns(grid, np.arange(count, dtype=np.uint64))):
            return grid
    raise FormError("k", f"{ks.why_none}; add k_step = 1")


def _may_repeat(grid: Candidates) -> bool:
    def divides_a_k(divisor: int) -> bool:
        if isinstance(grid, CandidateRange):
            return not grid.usual_k_only and grid.k_first % gcd(grid.k_step, divisor) == 0
        return not (grid.ks_at(np.arange(grid.k_count)) % divisor).all()

    return grid.n_count > 1 and grid.form.may_repeat(divides_a_k)


def require_within_limits(
    form: Space, n: Span, k_last: int, k_count: int, k_key: str, k_first: int = 1
) -> None:
    if form.longest_bits((min(k_first, k_last), k_last), (min(n[0], 2**61), min(n[1], 2**61))) > MAX_BITS:
        key = "n" if n[1] >= k_last.bit_length() or form.k_is_a_base else k_key
        raise FormError(key, f"the numbers would pass the limit of {MAX_BITS:,} bits; lower {key}")
    try:
        form.check_last_k(k_last)
        form.check_last_n(n[1])
    except FormError as error:
        raise FormError(k_key if error.key == "k" else error.key, str(error)) from None
    if k_count * (n[1] - n[0] + 1) > MAX_CANDIDATES:
        raise FormError(k_key, "a campaign may hold at most 2^62 candidates; narrow k or n")


def _require_no_negative_member(grid: Candidates, k_key: str) -> None:
    cell = grid.at(0)
    for member in grid.form.polynomials:
        if member.offset < -1 and member.bits(*cell) <= 64 and member.number(*cell).value < 0:
            raise FormError(k_key, f"{member} is negative at k = {grid.k_first}; start at a larger k or n")
