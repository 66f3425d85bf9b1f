"""The k that a Sierpiński or Riesel problem leaves out, by the rules of Conjectures 'R Us.

A k has the first reason that fits, in the order of `Reason`. The first three say that it can have no prime,
which holds for any pattern. The last two are conventions of that project.
"""

from enum import IntEnum
from functools import lru_cache
from itertools import count, takewhile

import gmpy2
import numpy as np
from numpy.typing import NDArray

from primehunt.arrays import Indices, Integers, Mask
from primehunt.forms.candidates import CandidateRange, Candidates
from primehunt.forms.families.space import FormError, Space
from primehunt.forms.selection import has_fixed_divisor
from primehunt.sieve.estimates.coverings import are_covered
from primehunt.sieve.estimates.densities import EXACT_BOUND

MOST_K = 200_000_000
GREATEST_CONJECTURED_K = 20_000_000

_FIRST_SCAN, _LONGEST_SCAN = 2**14, 2**20

Reasons = NDArray[np.int8]


class Reason(IntEnum):
    """Why a k is not searched. An array of reasons has 0 for a k that is."""

    TRIVIAL = 1
    COVERED = 2
    ALGEBRAIC = 3
    GENERALIZED_FERMAT = 4
    MULTIPLE_OF_BASE = 5

    def __str__(self) -> str:
        return self.name.lower().replace("_", "-")


def is_a_conjecture(form: Space) -> bool:
    """Whether the form is k*b^n+1 or k*b^n-1, and no more."""
    return form.name in ("proth", "riesel") and not form.multiplier


def require_a_conjecture(form: Space) -> None:
    if not is_a_conjecture(form):
        raise FormError("conjecture", "it is for the forms proth and riesel, without a multiplier")


def require_few_enough_k(grid: Candidates) -> None:
    if grid.k_count > MOST_K or grid.k_last >= 2**62:
        raise FormError("k", f"a conjecture may have {MOST_K:,} k, each below 2^62; split it into campaigns")


@lru_cache(maxsize=4)
def conjectured_k(form: Space) -> int:
    """The least k that is not trivial and has a covering set."""
    first, width = 1, _FIRST_SCAN
    while first <= GREATEST_CONJECTURED_K:
        row, columns = CandidateRange(form, first, 1, width, 1), np.arange(width, dtype=np.uint64)
        columns = columns[~has_fixed_divisor(row, columns)]
        for column in columns[are_covered(row, columns, algebra=False)[0]].tolist():
            if not _has_a_small_find(form, first + column, 1, EXACT_BOUND):
                return int(first + column)
        first, width = first + width, min(4 * width, _LONGEST_SCAN)
    raise FormError(
        "k",
        f"no k up to {GREATEST_CONJECTURED_K:,} has a covering set in base {form.base}, so the conjecture is "
        "larger than that; give the range, such as k = [1, 1_000_000]",
    )


def without_a_find(grid: Candidates, columns: Indices) -> Reasons:
    """For each of these ascending columns, why its k can have no find from the grid's first n on."""
    form = grid.form
    if not form.polynomials or form.alternatives:
        return np.zeros(len(columns), np.int8)
    reasons = _never_prime(grid, columns)
    greatest_divisor = max(form.base, *(abs(member.offset) for member in form.polynomials))
    _spare_small_finds(grid, columns, reasons, reasons == Reason.TRIVIAL, greatest_divisor)
    return reasons


def by_the_rules(grid: Candidates, columns: Indices) -> Reasons:
    """For each of these ascending columns of a conjecture, why its k is left out."""
    base, sign = grid.form.base, grid.form.polynomials[0].offset
    reasons, ks = _never_prime(grid, columns), grid.ks_at(columns)
    if sign > 0 and base % 2 == 0:
        reasons[(reasons == 0) & np.isin(ks, _powers_of_the_least_root(base))] = Reason.GENERALIZED_FERMAT
    # The numbers of k = base*j are those of j from n = 2 on. So the least prime of j is one of k as well,
    # unless it has n = 1, where it is k+c.
    multiples = np.flatnonzero((reasons == 0) & (ks % base == 0))
    reasons[multiples[~_are_prime(ks[multiples] + sign)]] = Reason.MULTIPLE_OF_BASE
    return reasons


@lru_cache(maxsize=4)
def required_multiples(grid: Candidates) -> list[int]:
    """The multiples of the base that a range leaves out by default, although a conjecture needs their primes.

    It looks at the first million multiples.
    """
    base = grid.form.base
    skips_multiples = grid.usual_k_only or (base == 2 and grid.spacing == 2 and grid.k_first % 2 == 1)
    multiples = range(-(-grid.k_first // base) * base, grid.k_last + 1, base)
    if not (is_a_conjecture(grid.form) and skips_multiples and grid.k_last < 2**62 and multiples):
        return []
    row = CandidateRange(grid.form, multiples[0], base, min(len(multiples), 10**6), 1)
    columns = np.arange(row.k_count, dtype=np.uint64)
    columns = columns[_are_prime(row.ks_at(columns) + grid.form.polynomials[0].offset)]
    ks: list[int] = row.ks_at(columns[by_the_rules(row, columns) == 0]).tolist()
    return ks


def _never_prime(grid: Candidates, columns: Indices) -> Reasons:
    reasons = has_fixed_divisor(grid, columns).astype(np.int8) * np.int8(Reason.TRIVIAL)
    others = np.flatnonzero(reasons == 0)
    by_primes, with_algebra = are_covered(grid, columns[others])
    reasons[others[by_primes]], reasons[others[with_algebra]] = Reason.COVERED, Reason.ALGEBRAIC
    _spare_small_finds(grid, columns, reasons, reasons > Reason.TRIVIAL, EXACT_BOUND)
    return reasons


def _spare_small_finds(grid: Candidates, columns: Indices, reasons: Reasons, among: Mask, bound: int) -> None:
    """A divisor up to the bound is no proper one where it is the member itself."""
    for place in np.flatnonzero(among).tolist():
        k = grid.k_at(int(columns[place]))
        if not _is_small(grid.form, k, grid.n_first, bound):
            break
        if _has_a_small_find(grid.form, k, grid.n_first, bound):
            reasons[place] = 0


def _is_small(form: Space, k: int, n: int, bound: int) -> bool:
    return any(member.bits(k, n) <= 65 and member.number(k, n).value <= bound for member in form.members)


def _has_a_small_find(form: Space, k: int, first_n: int, bound: int) -> bool:
    ns = takewhile(lambda n: _is_small(form, k, n, bound), count(first_n))
    return any(all(gmpy2.is_prime(number.value) for number in form.numbers(k, n)) for n in ns)


def _are_prime(values: Integers) -> Mask:
    """GMP's test has no exception below 2^64."""
    return np.fromiter(map(gmpy2.is_prime, values.tolist()), np.bool_, len(values))


def _powers_of_the_least_root(base: int) -> list[int]:
    roots = (gmpy2.iroot(base, power) for power in range(base.bit_length(), 0, -1))
    least = next(int(root) for root, is_exact in roots if is_exact)
    return list(takewhile(lambda power: power < 2**62, (least**exponent for exponent in count())))
