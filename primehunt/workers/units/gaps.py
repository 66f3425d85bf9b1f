"""The unit of a hunt for gaps. It sieves around its centres, and walks outward from each to the next prime.

A prime that is taken for a composite here would make a false claim. So before a gap is reported, its whole
interior is sieved by other code and tested on other arithmetic.
"""

import time
import zlib
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import compress, count, cycle, islice

import gmpy2
import numpy as np
from gmpy2 import mpz

from primehunt.arith.engine import ArithmeticFault
from primehunt.arrays import Integers
from primehunt.checker.gaps import offsets_to_test, sieve_bound
from primehunt.forms.candidates import Candidates
from primehunt.forms.families.gaps import Gap
from primehunt.forms.numbers import PlainNumber
from primehunt.forms.selection import only_candidates
from primehunt.primality.chain_tests import run_tests
from primehunt.primality.examination import Examination, examine_primes, finish_together
from primehunt.primality.screen import ValueScreen
from primehunt.sieve.estimates.gaps import gaps_of, odds_for
from primehunt.sieve.intervals import BINS, Bitmap, Intervals
from primehunt.workers.units import Faulty, Hunted

_WALKS_AT_ONCE = 768
_BINS_AT_ONCE = 32
_BOTH = slice(0, 2)
_OURS_OVER_GMP = 4  # how much cheaper a test is here than in the checker, which sets the depth
_DEPTH_BEYOND = 10**6  # of the plain sieve, for the rare walk that leaves its interval


@dataclass(frozen=True, slots=True, eq=False)
class GapUnit:
    """Finds the wanted gaps around these centres.

    In its result the `survivors` are the centres, and `reached[j]` of their gaps have the j-th of the form's
    `tallied_merits`.
    """

    candidates: Candidates
    depth: int

    def run(self) -> Hunted | Faulty:
        try:
            return self._hunt()
        except ArithmeticFault as fault:
            return Faulty(str(fault))

    def _hunt(self) -> Hunted:
        started, grid, form = time.thread_time(), self.candidates, gaps_of(self.candidates)
        indices = only_candidates(grid, np.arange(grid.size, dtype=np.uint64))
        if not len(indices):
            return Hunted(0, (0,) * len(form.tallied_merits), 0, (), 0, 0, 0)
        odds, ks = odds_for(grid, self.depth), grid.ks_at(indices).astype(np.int64)
        intervals, bitmap = odds.intervals, odds.intervals.sieved(ks, odds.depth)
        rows, goes_on = odds.choose(intervals.counts(bitmap))
        sieved, screen = time.thread_time(), ValueScreen(form.members[0].sample(grid.k_last, 0))

        def walk(paths: Iterable[Iterator[int]]) -> Integers:
            return np.array(first_primes(screen, centres, paths), np.int64)

        centres = [k * mpz(form.multiplier.value) for k in ks[rows].tolist()]
        nearer = walk(
            _outward(intervals, c, bitmap[row], _BOTH) for c, row in zip(centres, rows, strict=True)
        )
        checksum = zlib.crc32(rows.tobytes() + nearer.tobytes())
        sides, bins = (nearer > 0).astype(int), np.minimum(BINS, abs(nearer) * BINS // (intervals.reach + 1))
        is_worth_it = goes_on[np.arange(len(rows)), sides, bins]
        rows, nearer, sides, bins = (each[is_worth_it] for each in (rows, nearer, sides, bins))
        centres = list(compress(centres, is_worth_it))
        farther = walk(
            _outward(intervals, centre, bitmap[row], slice(1 - side, 2 - side), last_bin + side)
            for centre, row, side, last_bin in zip(centres, rows, sides, bins, strict=True)
        )
        below, above = np.minimum(nearer, farther), np.maximum(nearer, farther)

        merits, finds = [], []
        for index, k, *offsets in zip(
            *(each.tolist() for each in (indices[rows], ks[rows], below, above)), strict=True
        ):
            ends = [
                member.at_offset(k, 0, offset) for member, offset in zip(form.members, offsets, strict=True)
            ]
            merits.append((gap := form.gap_of(ends)).merit)
            if form.wants(gap):
                screen.errors += check_interior(gap)
                finds.append(Examination(examine_primes(index, ends)))
        examined = tuple(finish_together(finds))
        if not all(each.is_find for each in examined):
            raise ArithmeticFault("an end of a gap is composite")
        tallies = tuple(sum(merit >= least for merit in merits) for least in form.tallied_merits)
        errors = screen.errors + sum(each.errors for each in examined)
        times = sieved - started, time.thread_time() - sieved
        return Hunted(len(ks), tallies, zlib.crc32(farther.tobytes(), checksum), examined, errors, *times)


def first_primes(screen: ValueScreen, centres: Sequence[mpz], paths: Iterable[Iterator[int]]) -> list[int]:
    """For each centre, the first offset of its path that gives a prime.

    A batch takes the next number of many walks, so the lanes are full and no test is made in vain. Only the
    last few walks fill a batch with several numbers each.
    """
    waiting, walks, ends = enumerate(paths), deque[tuple[int, Iterator[int]]](), dict[int, int]()
    while len(ends) < len(centres):
        walks.extend(islice(waiting, _WALKS_AT_ONCE - len(walks)))
        size = max(1, len(walks) // screen.lanes) * screen.lanes
        steps = [(place, next(path)) for place, path in islice(cycle(walks), size)]
        for passed in screen.passing([centres[place] + offset for place, offset in steps]):
            ends.setdefault(*steps[passed])
        walks.rotate(-size)
        walks = deque(walk for walk in walks if walk[0] not in ends)
    return [ends[place] for place in range(len(centres))]


def _outward(
    intervals: Intervals, centre: mpz, row: Bitmap, sides: slice, first_bin: int = 0
) -> Iterator[int]:
    """The offsets on these sides that may give a prime. Past the interval, the first side goes on alone."""
    for start in range(first_bin, BINS, _BINS_AT_ONCE):
        yield from intervals.survivors(row, sides, slice(start, start + _BINS_AT_ONCE)).tolist()
    span, side = intervals.reach, sides.start
    for passed in count(span, span):
        before = passed if side else -passed - span - 1
        offsets = [before + offset for offset in offsets_to_test(centre + before, span + 1, _DEPTH_BEYOND)]
        yield from offsets if side else reversed(offsets)


def check_interior(gap: Gap) -> int:
    """Raises ArithmeticFault if the gap holds a prime. Returns the count of faults caught on the way."""
    start = gap.start.value
    offsets = offsets_to_test(start, gap.size, sieve_bound(start.bit_length(), gap.size // _OURS_OVER_GMP))
    results = run_tests([PlainNumber(int(start + offset)) for offset in offsets], "miller-rabin", "safe")
    for offset, result in zip(offsets, results, strict=True):
        if result.passed and gmpy2.is_prime(start + offset):
            raise ArithmeticFault(f"it missed the prime {offset} above {gap.start}")
    return sum(result.errors for result in results)
