"""How likely a centre is to give a wanted gap, which centres `skip` takes, and what a hunt should find.

Each survivor is taken to be prime with one chance, whatever the others are. The count of survivors in a bin
then gives the chance that the prime of a side lies there, and a gap is the sum of two such distances.

Two machines must choose the same centres, or a double-check would fail. So the chances are rounded to whole
multiples of a unit, and their sums are exact in whatever order they are added.
"""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from primehunt.arrays import Floats, Indices, Integers
from primehunt.forms.candidates import Candidates
from primehunt.forms.families.gaps import Gaps
from primehunt.forms.gap_list import MERIT_UNIT
from primehunt.forms.selection import count_candidates, only_candidates
from primehunt.sieve.estimates.densities import mertens_product, prime_odds
from primehunt.sieve.estimates.yields import Estimate, Yield
from primehunt.sieve.intervals import BINS, Intervals, intervals_for

Counts = NDArray[np.int32]

_CHANCE_UNIT, _SHARE_UNIT = 2.0**-42, 2.0**-10

# A second side is walked if its chance is this part of the mean of the chosen centres. That is about what the
# same tests would bring on a new centre, with its sieve and its own second side.
_WORTH_A_SECOND_SIDE = 0.7
_SIDES_WITH_SKIP = 1.15
# The choice must not depend on the machine, so it weighs the sieve against the tests as a typical core would.
_SECONDS_A_POINT = 5e-9
_USUAL_SMALL_PRIME, _SMALL_PRIMES_COST = 2**19, 0.2
_TEST_SECONDS, _TEST_BITS, _TEST_GROWTH = 2e-4, 1250, 2.2

# For the prime of a side in one bin, the bins of the other side that a walk reaches later.
_LATER = np.array([np.triu(np.ones((BINS + 1, BINS + 1)), side) for side in (0, 1)])

_CLASSES, _DRAWS = 256, 8
_DEPTH_RATIO = 32
_CENTRES_AT_ONCE = 4096


class Choice(NamedTuple):
    """The `centres` to walk, on both sides at once until a first prime.

    The other side of the i-th is then finished if `goes_on[i, side of that prime, its bin]`.
    """

    centres: Indices
    goes_on: NDArray[np.bool_]


@dataclass(frozen=True)
class GapOdds:
    """The chances around centres with this logarithm, after a sieve to the depth.

    The sieve spends `steps` of its progression of k on each centre.
    """

    intervals: Intervals
    logarithm: float
    depth: int
    steps: float

    @property
    def prime(self) -> float:
        """The chance that a survivor is prime."""
        depth = max(self.depth, self.intervals.form.last_prime)
        return round(min(0.99, float(prime_odds(depth, self.logarithm))), 6)

    def ends(self, counts: Counts, prime: float | None = None) -> Floats:
        """The chance that the prime of a side lies in each bin. One more bin stands for all beyond."""
        passed = np.cumsum(counts, axis=-1)
        none_prime = np.cumprod([1, *np.full(int(passed.max()), 1 - (prime or self.prime))])[passed]
        rounded: Floats = np.rint(none_prime / _CHANCE_UNIT) * _CHANCE_UNIT
        return -np.diff(rounded, prepend=1, append=0)

    def shares(self, are_wanted: NDArray[np.bool_]) -> Floats:
        """For each two bins, the share of wanted sizes among the gaps that end in them."""
        edges = ((np.arange(2 * BINS + 2) + 0.5) * self.intervals.bin_width / 2).astype(int)
        shares = np.diff(np.cumsum([0, *are_wanted])[edges]) / np.maximum(1, np.diff(edges))
        bins = np.arange(BINS + 1)
        return np.asarray(np.rint(shares / _SHARE_UNIT)[np.add.outer(bins, bins)] * _SHARE_UNIT)

    def reaching(self, merit: float) -> NDArray[np.bool_]:
        """For each even size, whether it has this merit."""
        return (
            2 * np.arange(self.intervals.reach + 2 * int(self.intervals.bin_width) + 4)
            >= merit * self.logarithm
        )

    @cached_property
    def wanted(self) -> Floats:
        """The `shares` of the finds."""
        form = self.intervals.form
        are_wanted = self.reaching(form.merit or math.inf)
        if form.table:
            sizes, merits = _columns(form)
            standing, listed = np.zeros(len(are_wanted)), sizes < 2 * len(are_wanted)
            standing[sizes[listed] // 2], standing[: sizes[0] // 2] = merits[listed] / MERIT_UNIT, math.inf
            are_wanted |= 2 * np.arange(len(standing)) > standing * self.logarithm
        return self.shares(are_wanted)

    def choose(self, counts: Counts) -> Choice:
        """Takes the most promising centres, as many as give the most finds for the work."""
        if not self.intervals.form.skip:
            always = np.broadcast_to(True, (len(counts), 2, BINS + 1))
            return Choice(np.arange(len(counts), dtype=np.uint64), always)
        chances = np.concatenate([self._chances(self.ends(part)) for part in _parts(counts)])
        ranked = np.argsort(-chances, kind="stable")
        finds, taken = np.cumsum(chances[ranked]), np.arange(1, len(ranked) + 1)
        last = int(
            np.argmax(finds / (taken * _SIDES_WITH_SKIP / self.prime + len(ranked) * self._sieve_tests))
        )
        centres, least = np.sort(ranked[: last + 1]), _WORTH_A_SECOND_SIDE * finds[last] / taken[last]
        goes_on = np.concatenate([self._goes_on(self.ends(part), least) for part in _parts(counts[centres])])
        return Choice(centres.astype(np.uint64), goes_on)

    def _goes_on(self, ends: Floats, least: float) -> NDArray[np.bool_]:
        sides = zip((ends[:, 1], ends[:, 0]), _LATER, strict=True)
        goes_on = np.stack(
            [other @ (self.wanted * later).T >= least * (other @ later.T) for other, later in sides], 1
        )
        goes_on[:, :, BINS] = True
        return goes_on

    def _chances(self, ends: Floats) -> Floats:
        unit = _CHANCE_UNIT * _SHARE_UNIT
        return np.asarray(np.rint(ends[:, 0] * (ends[:, 1] @ self.wanted) / unit).sum(axis=1) * unit)

    @property
    def points(self) -> float:
        """The sieve's work for each centre, in points of a lattice. The small primes have a quicker way."""
        intervals, last_prime = self.intervals, self.intervals.form.last_prime
        depth = max(self.depth, last_prime)
        middle = min(depth, _USUAL_SMALL_PRIME)
        small, large = math.log(math.log(middle, last_prime)), math.log(math.log(depth, middle))
        return self.steps * 2 * intervals.reach / intervals.step * (0.03 + _SMALL_PRIMES_COST * small + large)

    @property
    def _sieve_tests(self) -> float:
        test_seconds = _TEST_SECONDS * (self.logarithm / math.log(2) / _TEST_BITS) ** _TEST_GROWTH
        return float(f"{self.points * _SECONDS_A_POINT / test_seconds:.3g}")


def _parts(counts: Counts) -> list[Counts]:
    return np.array_split(counts, len(counts) // _CENTRES_AT_ONCE + 1)


@lru_cache(maxsize=4)
def _columns(form: Gaps) -> tuple[Integers, Integers]:
    merits = form.table.merits if form.table else {}
    return np.fromiter(merits.keys(), np.int64), np.fromiter(merits.values(), np.int64)


def gaps_of(candidates: Candidates) -> Gaps:
    assert isinstance(candidates.form, Gaps)
    return candidates.form


def odds_for(candidates: Candidates, depth: int) -> GapOdds:
    form, spacing = gaps_of(candidates), candidates.spacing
    parity = candidates.k_first % 2 if candidates.k_count == 1 or (spacing or 1) % 2 == 0 else None
    # In steps of an eighth, so that the pieces of a hunt share their odds.
    logarithm = round(8 * form.logarithm(candidates.k_at(candidates.k_count // 2))) / 8
    steps = 1.0
    if candidates.usual_k_only:
        steps = math.prod(q / (q - 1) for q in (3, 5, 7, 11, 13, 17, 19, 23) if form.divisor % q == 0)
    return GapOdds(intervals_for(form, parity), logarithm, candidates.useful_depth(depth), steps)


class Rates(NamedTuple):
    """For each centre: the tests, the finds, and the gaps that reach each of the form's `tallied_merits`."""

    tests: float
    finds: float
    tallies: list[float]


@lru_cache(maxsize=256)
def _rates(odds: GapOdds, ks: tuple[int, ...]) -> Floats:
    """The fields of `Rates` in one array.

    Without `skip` the sieve changes no chance. With it, a sample is sieved by chance and then chosen from.
    """
    intervals, form = odds.intervals, odds.intervals.form
    counts = intervals.counts(intervals.unsieved(np.array(ks, np.int64)))
    unsieved = min(0.99, 1 / mertens_product(form.last_prime) / odds.logarithm)
    prime = unsieved
    if form.skip:
        prime = max(unsieved, odds.prime)
        draws = np.tile(counts, (_DRAWS * _CLASSES // len(ks), 1, 1))
        counts = np.random.default_rng(0).binomial(draws, unsieved / prime).astype(np.int32)
    centres, goes_on = odds.choose(counts)
    ends = odds.ends(counts[centres], prime)
    # The shares are symmetric, so a pair may have the bin of its first prime first, on either side.
    pairs = sum((ends[:, side] * goes_on[:, side]).T @ ends[:, 1 - side] * _LATER[side] for side in (0, 1))
    pairs /= len(counts)
    tallies = [(pairs * odds.shares(odds.reaching(merit))).sum() for merit in form.tallied_merits]
    sides = len(centres) / len(counts) + np.sum(pairs)
    return np.array([sides / odds.prime, (pairs * odds.wanted).sum(), *tallies])


class GapEstimate(Estimate):
    """The expectations of a hunt for gaps, whose survivors are its centres. They are a heuristic."""

    def __init__(self, candidates: Candidates) -> None:
        self._candidates, self._centres = candidates, count_candidates(candidates)
        self.exponents, self.rows = np.zeros(1), np.ones(1)
        self.weighed, self.rough = True, False
        self.constant = 1 / mertens_product(gaps_of(candidates).last_prime)

    @cached_property
    def _sample(self) -> tuple[int, ...]:
        """Some k. Only their classes modulo the divisor matter."""
        grid = self._candidates
        columns = np.random.default_rng(0).choice(
            grid.k_count, min(grid.k_count, 8 * _CLASSES), replace=False
        )
        ks = grid.ks_at(only_candidates(grid, columns.astype(np.uint64))[:_CLASSES]).tolist() or [
            grid.k_first
        ]
        return tuple(ks)

    def rates(self, depth: int) -> Rates:
        """The rates change slowly with the depth, so they are worked out at few and taken in between."""
        steps, part = divmod(math.log(max(2, self._candidates.useful_depth(depth)), _DEPTH_RATIO), 1)
        lower, upper = (
            _rates(odds_for(self._candidates, _DEPTH_RATIO ** int(step)), self._sample)
            for step in (steps, steps + 1)
        )
        tests, finds, *tallies = ((1 - part) * lower + part * upper).tolist()
        return Rates(tests, finds, tallies)

    def tests_a_survivor(self, depth: int) -> float:
        return self.rates(depth).tests

    def by_band(self, depth: int) -> Yield:
        return Yield(self.rows * self._centres, self.rows * self._centres * self.rates(depth).finds)

    def reached(self, depth: int) -> list[float]:
        return [self._centres * tally for tally in self.rates(depth).tallies]
