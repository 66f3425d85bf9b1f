"""How many survivors and finds a set of candidates should hold, by the Bateman–Horn conjecture.

Few k over many n, and listed k, do not meet the residues evenly, so their estimates rest on such a sample.
"""

import math
import random
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace
from typing import NamedTuple

import gmpy2
import numpy as np
from numpy.typing import NDArray

from primehunt.arrays import Floats
from primehunt.forms.candidates import CandidateList, CandidateRange, Candidates
from primehunt.forms.selection import distinct_share, row_shares
from primehunt.sieve.estimates.densities import (
    EXACT_BOUND,
    Density,
    density_at,
    exact_primes,
    fixed_divisors,
    step_modulus,
)
from primehunt.sieve.interface import Sieve

_FEW_K = 1000
_N_STRATA = 96

_K_STRATA = 48
_MANY_FINDS = 100  # from here on a Poisson count is as good as its mean

_LONGEST_K = 2**13  # in bits

WEIGHING_DEPTH = 2000

_SAMPLE = 200_000
_MOST_K = 1000


@dataclass(frozen=True)
class Bands:
    """Each band has a typical n in `exponents`, and so many `rows`. The share `distinct` of it is candidates.

    `odds(depth)` gives the share of each band that survives, and the chance times ln N that a member N of a
    survivor is prime. `weighed` tells that these are not exact, and `rough` that they may be far off.
    """

    exponents: Floats
    rows: Floats
    distinct: Floats
    odds: Callable[[int], tuple[Floats, Floats]]
    weighed: bool = False
    rough: bool = False

    def constant(self, members: int) -> float:
        share, boost = self.odds(EXACT_BOUND)
        return float(np.average(share * boost**members, weights=self.rows))


class _Rows(NamedTuple):
    """Rows that the primes strike alike. `weight` times the usual share of their cells survives."""

    candidates: Candidates
    density: Density
    weight: float
    distinct: float


def bands_of_a_pattern(sieve: Sieve) -> Bands:
    """The bands of k*b^n+c: exact for a wide range of k, and otherwise weighed on a sample."""
    candidates = sieve.candidates
    if isinstance(candidates, CandidateRange) and candidates.k_count >= min(_FEW_K, candidates.n_count):
        return _joined(_even_rows(candidates))
    density, sample = _density(candidates, candidates.n_last, 1)[0], weigh(sieve)
    rows_weighed = _Rows(candidates, density, sample.share / density.share(WEIGHING_DEPTH), 1)
    return _joined([rows_weighed], weighed=True, rough=sample.rough)


def _joined(parts: list[_Rows], *, weighed: bool = False, rough: bool = False) -> Bands:
    cuts = [strata(part.candidates.n_first, part.candidates.n_count) for part in parts]
    part_of_band = np.repeat(np.arange(len(parts)), [len(middles) for middles, _ in cuts])

    def odds(depth: int) -> tuple[Floats, Floats]:
        by_part = [(part.weight * part.density.share(depth), part.density.boost(depth)) for part in parts]
        share, boost = np.array(by_part)[part_of_band].T
        return share, boost

    exponents, rows = np.concatenate(cuts, axis=1)
    distinct = np.array([part.distinct for part in parts])[part_of_band]
    distinct = distinct * np.concatenate(
        [row_shares(part.candidates, cut[1]) for part, cut in zip(parts, cuts, strict=True)]
    )
    return Bands(exponents, rows, distinct, odds, weighed, rough)


def _even_rows(candidates: CandidateRange) -> list[_Rows]:
    """The first row stands apart: it repeats no number of a smaller n, and it may lack the base."""
    parts = [candidates.n_slice(0, 1)]
    if candidates.n_count > 1:
        parts.append(candidates.n_slice(1, candidates.n_count))
    rows = []
    for part in parts:
        density, is_possible = _density(part, part.n_first, step_modulus(part))
        spared = [next(divisors, None) is None for _, divisors in fixed_divisors(part)]
        rows.append(
            _Rows(part, density, is_possible * sum(spared) / (len(spared) or 1), distinct_share(part))
        )
    return rows


def _density(candidates: Candidates, n: int, k_step: int) -> tuple[Density, bool]:
    """And whether any k can survive. If none can, the density is there only to give the odds."""
    if density := density_at(candidates.form, n, k_step):
        return density, True
    return Density(exact_primes(), np.ones_like(exact_primes()), len(candidates.form.members)), False


def strata(first: int, count: int, most: int = _N_STRATA) -> tuple[Floats, Floats]:
    """The middles and sizes of runs that split range(first, first + count) and grow with their place."""
    start = max(first, 1)
    edges = np.unique(np.round(np.geomspace(start, start + count, most + 1))) - (start - first)
    return (edges[:-1] + edges[1:] - 1) / 2, np.diff(edges)


class Yield(NamedTuple):
    """Expected counts in each band of n."""

    survivors: Floats
    finds: Floats


class Estimate:
    """The expectations for one set of candidates, in which a number counts once.

    `constant` is the Bateman–Horn constant. `exponents` has a typical n for each band of n, ascending,
    and `rows` how many n it holds.
    `weighed` tells that the constant comes from a sample, and `rough` that the figures may be far off.
    """

    def __init__(self, candidates: Candidates, bands: Bands) -> None:
        self._form = form = candidates.form
        self.bands = bands
        self.exponents, self.rows = bands.exponents, bands.rows
        self.weighed, self.rough = bands.weighed, bands.rough
        self.constant = bands.constant(len(form.members))

        columns, k_counts = strata(0, candidates.k_count, _K_STRATA)
        ks = [candidates.k_at(min(int(column), candidates.k_count - 1)) for column in columns]
        self._counts = np.outer(bands.rows * bands.distinct, k_counts)
        self._log_members = np.maximum([m.logarithms(ks, self.exponents) for m in form.members], math.log(2))
        self._accepted = np.array(list(map(form.accepted_share, ks)))

    def survivors(self, depth: int) -> float:
        return float(self.by_band(depth).survivors.sum())

    def finds(self, depth: int) -> float:
        """The depth matters only to a form with alternatives, whose sieve also removes finds."""
        return float(self.by_band(depth).finds.sum())

    def tests_a_survivor(self, depth: int) -> float:
        """About how many tests it takes to settle one."""
        return 1

    def reached(self, depth: int) -> list[float]:
        """How many of the survivors have their first 1, 2, ... required members all prime."""
        survivors, odds = self._survivors_and_odds(depth)
        required = odds[: len(self._form.required)]
        counts: list[float] = (survivors * required.cumprod(axis=0)).sum(axis=(1, 2)).tolist()
        return counts

    def finds_among(self, tested: float, survivors: float, depth: int) -> float:
        """The finds to expect from the first `tested` of the range's `survivors`, taken in order of n."""
        expected = self.by_band(depth)
        total = expected.survivors.sum()
        if not (total and survivors):
            return 0.0
        survivors_so_far, finds_so_far = (np.cumsum([0, *counts]) * survivors / total for counts in expected)
        return float(np.interp(tested, survivors_so_far, finds_so_far))

    def by_band(self, depth: int) -> Yield:
        survivors, odds = self._survivors_and_odds(depth)
        required, alternatives = np.split(odds, [len(self._form.required)])
        finds = survivors * required.prod(axis=0) * self._accepted
        if self._form.alternatives:
            finds *= 1 - (1 - alternatives).prod(axis=0)
        return Yield(survivors.sum(axis=1), finds.sum(axis=1))

    def _survivors_and_odds(self, depth: int) -> tuple[Floats, Floats]:
        """By band of n and of k: the survivors, and for each member the chance that a survivor's is prime."""
        share, boost = np.array(self.bands.odds(depth))[:, :, None]
        odds = boost / self._log_members
        # Odds above 1 mean a sieve past the member's square root, where only primes are left to remove.
        return self._counts * np.minimum(1, share * np.maximum(odds, 1).prod(axis=0)), np.minimum(odds, 1)


def chance_of_fewer(means: Floats, limit: int) -> Floats:
    """The chance that a Poisson count with each of these means is below the limit."""
    if limit > _MANY_FINDS:
        return (means < min(limit, 2**62)).astype(float)
    return 1 - (capped_mean(means, limit) - capped_mean(means, limit - 1))


def capped_mean(means: Floats, cap: int) -> Floats:
    """The mean of min(X, cap) for a Poisson count X, which is the sum of P(X > j) over j < cap."""
    if cap > _MANY_FINDS:
        return np.minimum(means, float(min(cap, 2**62)))
    term, tail = np.exp(-means), -np.expm1(-means)
    total = np.zeros_like(means)
    for j in range(1, cap + 1):
        total += tail
        term = term * means / j
        tail = np.maximum(tail - term, 0)
    return total


def with_short_k(candidates: Candidates) -> Candidates:
    """Replaces huge k by short ones, which the primes up to `WEIGHING_DEPTH` strike just as often."""
    if candidates.k_last.bit_length() <= _LONGEST_K:
        return candidates
    form = candidates.form
    period = math.lcm(int(gmpy2.primorial(WEIGHING_DEPTH)), form.base, form.base - 1)
    if isinstance(candidates, CandidateRange):
        first, step = (
            int(gmpy2.mpz(value) % period) + period for value in (candidates.k_first, candidates.k_step)
        )
        return replace(candidates, k_first=first, k_step=min(step, candidates.k_step), among=())
    listed = enumerate(map(candidates.k_at, range(candidates.k_count)), 1)
    ks = tuple(k if k < period else int(gmpy2.mpz(k) % period) + place * period for place, k in listed)
    return CandidateList(form, ks, candidates.n_first, candidates.n_count)


class Weight(NamedTuple):
    """The share of the cells that survives to `WEIGHING_DEPTH`, and whether that is a poor guide."""

    share: float
    rough: bool


def weigh(sieve: Sieve) -> Weight:
    candidates = sieve.candidates
    count = min(candidates.k_count, max(_MOST_K, _SAMPLE // candidates.n_count))
    # The k are drawn by chance, as k at even steps would share their residues.
    columns = (
        random.Random(0).sample(range(candidates.k_count), count) if count < candidates.k_count else None
    )
    sample = _sample(candidates, columns)
    kept = len(sieve.on(sample).survivors(WEIGHING_DEPTH))
    # A sample shows neither algebraic factors that are not dropped, nor that those of b^n±1 have a form.
    rests = [gmpy2.remove(sample.k_at(i), sample.form.base)[0] for i in range(sample.k_count)]
    powers = rests.count(1) if sample.drops_algebraic else sum(map(gmpy2.is_power, rests))
    is_rough = 10 * powers > sample.k_count or (kept < 1000 and sample.size < candidates.size)
    # Of short numbers the sample leaves just the primes, which says nothing of other depths.
    is_short = sample.form.members[0].bits(*sample.at(0)) < 3 * WEIGHING_DEPTH.bit_length()
    taken = row_shares(sample, np.array([sample.n_count]))[0] or 1
    return Weight(kept / sample.size / taken, is_rough or (is_short and candidates.n_last < 64))


def nash_weights(sieve: Sieve, columns: Sequence[int]) -> NDArray[np.float64]:
    """For each of these ascending columns, the share of its last n that survives to `WEIGHING_DEPTH`."""
    sample = _sample(sieve.candidates, columns)
    survivors = sieve.on(sample).survivors(WEIGHING_DEPTH) % np.uint64(sample.k_count)
    return np.bincount(survivors.astype(np.int64), minlength=sample.k_count) / sample.n_count


def _sample(candidates: Candidates, columns: Sequence[int] | None) -> Candidates:
    """The last n of these columns, or of all."""
    sample = with_short_k(candidates)
    if columns is not None and len(columns) < sample.k_count:
        ks, rows = tuple(map(sample.k_at, sorted(columns))), (sample.n_first, sample.n_count)
        common = {field.name: getattr(sample, field.name) for field in fields(Candidates) if field.kw_only}
        sample = CandidateList(sample.form, ks, *rows, **common)
    return sample.n_slice(max(0, sample.n_count - math.ceil(_SAMPLE / sample.k_count)), sample.n_count)
