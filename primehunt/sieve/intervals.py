"""Sieves the intervals around many centres k*P#/d together. native/sieve/gap_search.hpp has the method.

Each centre has a row of bits, one for each offset that is prime to P#/d. A row is cut into `BINS` bins for
each side of the centre. All bins span the same length of offsets, and each begins at a whole byte. So the
survivors of every bin are quickly counted, and those counts say how promising a centre is.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import gmpy2
import numpy as np
from numpy.typing import NDArray

from primehunt.arith.cpu import current_isa
from primehunt.arrays import Integers
from primehunt.forms.families.gaps import Gaps
from primehunt.sieve import _kernel
from primehunt.sieve.kernel import limbs_of, primes_up_to, timed_intervals

BINS = 128
MAX_GAP_DEPTH = _kernel.MAX_GAP_DEPTH

Bitmap = NDArray[np.uint8]

# In units of ln N. Few gaps of a greater merit lie so much to one side.
_LEAST_REACH, _GREATEST_REACH = 10, 24
_WIDEST_HOLE, _MOST_STEPS = 1000, 2**24  # in a list of k, which is sieved as a progression
_BYTES_AT_ONCE = 2**24
# A point of a lattice takes as long as so many primes at one offset.
_VISITS_A_POINT, _LAST_SMALL_PRIME = 2.5, 2**24


class _Places(NamedTuple):
    """The offsets that have a bit in a row, and those bits."""

    offsets: Integers
    bits: Integers
    bin_bytes: int


@dataclass(frozen=True)
class Intervals:
    """The offsets from -reach to reach, in steps of `step`, around the centres of a form.

    The step is 2 where the centres are all odd or all even. `reach` then has the other parity.
    """

    form: Gaps
    reach: int
    step: int

    @property
    def bin_width(self) -> float:
        return (self.reach + 1) / BINS

    @cached_property
    def offsets(self) -> Integers:
        """The offset of each bit of a row, and 0 for the bits that only fill a bin up."""
        offsets, places, _ = self._places
        of_bit = np.zeros(8 * self.row_bytes, np.int64)
        of_bit[places] = offsets
        return of_bit

    @property
    def row_bytes(self) -> int:
        return 2 * BINS * self._places.bin_bytes

    def unsieved(self, ks: Integers) -> Bitmap:
        """The rows of these centres, with only the primes up to P struck."""
        bitmap = np.tile(_packed(self.offsets != 0), (len(ks), 1))
        for q in self._primes_of(self.form.divisor):
            centres, which = np.unique(ks % q * (self.form.multiplier.value % q) % q, return_inverse=True)
            rests = self.offsets % q
            masks = np.array([_packed(rests != -centre % q) for centre in centres])
            for rows in self._groups(len(ks)):
                bitmap[rows] &= masks[which[rows]]
        return bitmap

    def sieved(self, ks: Integers, depth: int) -> Bitmap:
        """The rows of these ascending k, with the bit of each number that has no factor up to the depth."""
        bitmap, low = self.unsieved(ks), self.form.last_prime
        for run in _progressions(ks):
            middle = max(low, min(depth, self.last_small_prime(_steps(ks[run])[-1] + 1)))
            self.strike_small(ks[run], bitmap[run], middle)
            self.strike(ks[run], bitmap[run], middle, depth)
        return bitmap

    def last_small_prime(self, steps: float) -> int:
        """Up to here a prime is quicker by offsets than by its lattice, in a progression of so many k."""
        points_an_offset = steps * len(self._bits) / len(self._places.offsets)
        return min(_LAST_SMALL_PRIME, int(_VISITS_A_POINT * points_an_offset))

    def strike_small(self, ks: Integers, bitmap: Bitmap, high: int) -> None:
        """Strikes by the primes above P and up to `high`, offset by offset."""
        search, low = self._search(ks, bitmap), self.form.last_prime
        for first, end in timed_intervals(0, self.row_bytes // 8) if low < high else ():
            search.search_words(low, high, first, end)

    def strike(self, ks: Integers, bitmap: Bitmap, low: int, high: int) -> None:
        """Strikes by the primes in (low, high], each by its lattice."""
        search = self._search(ks, bitmap)
        for start, stop in timed_intervals(low, min(high, MAX_GAP_DEPTH)):
            search.search(start, stop)

    def counts(self, bitmap: Bitmap) -> NDArray[np.int32]:
        """The survivors by centre, side and bin. The lower side is first, and bins go outward."""
        by_bin = bitmap.reshape(len(bitmap), 2, BINS, -1)
        groups = self._groups(len(bitmap))
        return np.concatenate([np.bitwise_count(by_bin[rows]).sum(axis=3, dtype=np.int32) for rows in groups])

    def survivors(self, row: Bitmap, sides: slice, bins: slice) -> Integers:
        """The offsets that are left around a centre, going outward. In a bin the lower side is first."""
        packed, offsets = (
            each.reshape(2, BINS, -1)[sides, bins].swapaxes(0, 1) for each in (row, self.offsets)
        )
        return offsets[np.unpackbits(packed, axis=2, bitorder="little").view(np.bool_)]

    def _search(self, ks: Integers, bitmap: Bitmap) -> _kernel.IntervalSearch:
        """The k must be much of a progression."""
        steps = _steps(ks)
        rows = np.full(steps[-1] + 1, -1, np.int32)
        rows[steps] = np.arange(len(ks))
        centres = limbs_of(self.form.multiplier.value), int(ks[0]), _common_step(ks)
        return _kernel.IntervalSearch(
            current_isa(), *centres, self.reach, self.step, rows, self._bits, bitmap
        )

    @cached_property
    def _places(self) -> _Places:
        is_prime_to = np.ones(self.reach + 1, np.bool_)
        is_prime_to[0] = False
        for p in self._primes_of(self.form.multiplier.value):
            is_prime_to[::p] = False
        distances = np.flatnonzero(is_prime_to)
        distances = distances[(distances - self.reach) % self.step == 0]
        bins = distances * BINS // (self.reach + 1)
        within = np.arange(len(bins)) - np.searchsorted(bins, bins)
        bin_bits = 8 * (int(within.max()) // 8 + 1)
        places = bins * bin_bits + within
        bits = np.concatenate([places, places + BINS * bin_bits])
        return _Places(np.concatenate([-distances, distances]), bits, bin_bits // 8)

    @cached_property
    def _bits(self) -> NDArray[np.int32]:
        offsets, places, _ = self._places
        bits = np.full(2 * self.reach // self.step + 1, -1, np.int32)
        bits[(offsets + self.reach) // self.step] = places
        return bits

    def _primes_of(self, value: int) -> list[int]:
        return [p for p in primes_up_to(self.form.last_prime).tolist() if gmpy2.is_divisible(value, p)]

    def _groups(self, rows: int) -> Iterator[slice]:
        at_once = max(1, _BYTES_AT_ONCE // self.row_bytes)
        return (slice(first, first + at_once) for first in range(0, rows, at_once))


@lru_cache(maxsize=16)
def intervals_for(form: Gaps, parity: int | None) -> Intervals:
    """The intervals for k that all have this parity, or for any k."""
    merit = min(max(form.least_merit, _LEAST_REACH), _GREATEST_REACH)
    reach = 2 * max(BINS, round(merit * form.logarithm(2**16) / 2))
    if form.divisor % 2 or parity == 0:
        return Intervals(form, reach + 1, 2)
    return Intervals(form, reach, 2 if parity else 1)


def _packed(bits: NDArray[np.bool_]) -> Bitmap:
    return np.packbits(bits, bitorder="little")


def _common_step(ks: Integers) -> int:
    return int(np.gcd.reduce(np.diff(ks))) or 1


def _steps(ks: Integers) -> Integers:
    return np.asarray((ks - ks[0]) // _common_step(ks))


def _progressions(ks: Integers) -> Iterator[slice]:
    """Cuts the k into runs, each of which leaves few steps of its progression empty."""
    steps = _steps(ks)
    ends = np.flatnonzero((np.diff(steps) > _WIDEST_HOLE) | (np.diff(steps // _MOST_STEPS) > 0)) + 1
    return map(slice, [0, *ends.tolist()], [*ends.tolist(), len(ks)])
