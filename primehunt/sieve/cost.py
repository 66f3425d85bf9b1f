"""What sieving one campaign costs on this machine, in seconds on one core."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from primehunt.arith.tuning.timing import least_seconds
from primehunt.arrays import Indices
from primehunt.forms.candidates import CandidateRange, Candidates
from primehunt.sieve.estimates.yields import with_short_k
from primehunt.sieve.interface import MAX_UNIT_SURVIVORS, Sieve

VECTOR_P, _SCALAR_P = 2**36, 2**55
_VECTOR_LIMIT = 2**50
_SECONDS_PER_P_AND_BIT = 3e-13  # of reducing a huge k
_SAMPLE_SECONDS, _RUNS = 0.02, 2
_FEW_K, _PERIOD, _CLASSES_DEPTH = 128, 5040, 300
_WHOLE_BATCH = 4096  # of p
_SAMPLE_SIDE = 2**16
_SAMPLE_K, _SAMPLE_P = 2**23, 2**14


@dataclass(frozen=True, slots=True)
class SieveCost:
    """Measured seconds for a candidate's small primes, for a large prime's strike, and for a unit of p.

    `per_candidate_to_bound` is what the larger of the small primes add, if the depth takes in all of them.
    """

    sieve: Sieve
    per_candidate: float
    per_strike: float
    per_p: float
    per_huge_p: float
    per_candidate_to_bound: float = 0

    def seconds(self, depth: int, survivors: float) -> float:
        """The time of the whole sieve, if so many `survivors` are expected at its `handoff_depth`."""
        sieve, candidates = self.sieve, self.sieve.candidates
        depth, shard = candidates.useful_depth(depth), sieve.on(candidates.k_slice(0, sieve.k_per_shard))
        shards = self._repeats(math.ceil(candidates.k_count / shard.candidates.k_count))
        groups = self._repeats(math.ceil(survivors / MAX_UNIT_SURVIVORS))
        to_handoff = self._primes(min(depth, sieve.handoff_depth))
        to_bound = math.sqrt(min(1, depth / shard.small_prime_bound))
        return (
            candidates.size * (self.per_candidate + to_bound * self.per_candidate_to_bound)
            + _strikes(candidates, shard.small_prime_bound, depth) * self.per_strike
            + shards * to_handoff
            + groups * (self._primes(depth) - to_handoff)
        )

    def for_share_of_k(self, share: float) -> "SieveCost":
        """The cost if only this share of the k is sieved. Scattered k cost what as many neighbours would."""
        grid = self.sieve.candidates
        return replace(self, sieve=self.sieve.on(grid.k_slice(0, max(1, math.ceil(share * grid.k_count)))))

    def _repeats(self, parts: int) -> float:
        """How many times over the primes are paid for, when each part has only its share of the n."""
        grid = self.sieve.candidates
        part = self.sieve.on(grid.n_slice(0, math.ceil(grid.n_count / max(parts, 1))))
        return parts * part.prime_cost / self.sieve.prime_cost

    def _primes(self, depth: int) -> float:
        """Primes thin out as 1/ln p. The divisors tried stop doing so once they include composites."""
        density = math.log(VECTOR_P) / math.log(min(max(depth, 3), VECTOR_P))
        huge = max(0, depth - _VECTOR_LIMIT)
        # Up to about twice the span of k, dividing by the step costs as much again as a root at one n.
        span = self.sieve.candidates.k_last - self.sieve.candidates.k_first + 1
        stepped = min(depth, 2 * span) / max(1, self.sieve.prime_cost)
        return (depth - huge + stepped) * density * self.per_p + huge * self.per_huge_p


def _strikes(candidates: Candidates, p_low: int, p_high: int) -> float:
    """By Mertens: each member has one root for each prime, on average."""
    reciprocals = math.log(math.log(max(p_low, p_high)) / math.log(p_low))
    return candidates.size * len(candidates.form.members) * reciprocals


def measure_roots(sieve: Sieve, survivors: Indices | None) -> SieveCost:
    """Times the sieve for k*b^n+c."""
    short = sieve.on(grid := with_short_k(sieve.candidates))
    if survivors is not None and len(survivors):
        per_p, per_huge_p = time_primes(short, survivors)
    elif grid.n_count > grid.k_count:
        per_p, per_huge_p = _time_few_k(short)
    else:
        narrow = grid.k_slice(0, _SAMPLE_SIDE)
        per_p, per_huge_p = time_primes(sieve.on(narrow), _diagonal(narrow))
    per_p += (sieve.candidates.k_first.bit_length() - grid.k_first.bit_length()) * _SECONDS_PER_P_AND_BIT
    per_candidate, to_bound = time_small_primes(short)
    return SieveCost(short, per_candidate, _time_strikes(short), per_p, max(per_p, per_huge_p), to_bound)


def _time_few_k(sieve: Sieve) -> tuple[float, float]:
    """The cost follows the classes of n that hold survivors, which the first and the last period show."""
    few = replace(sieve.candidates.k_slice(0, _FEW_K), among=())
    rows = min(few.n_count, _PERIOD if few.k_count <= _FEW_K // 4 else _PERIOD // 7)
    first = sieve.on(few.n_slice(0, rows)).survivors(_CLASSES_DEPTH)
    later = first + np.uint64((few.n_count - rows) // rows * rows * few.k_count)
    survivors = np.union1d(first, later) if len(first) else np.zeros(1, np.uint64)
    scale = sieve.prime_cost / sieve.on(few).prime_cost
    per_p, per_huge_p = time_primes(sieve.on(few), survivors, _WHOLE_BATCH)
    return scale * per_p, scale * per_huge_p


def time_small_primes(sieve: Sieve) -> tuple[float, float]:
    """For each candidate: to `_SAMPLE_P`, and from there to the last prime that strikes bitmaps.

    The more members a pattern has, the more a long row gains by its wheel. So the sample grows until it takes
    a while, and the primes are cut down in the same proportion as the row.
    """
    shard = sieve.candidates.k_slice(0, sieve.k_per_shard)
    rows = max(1, _SAMPLE_SIDE // shard.k_count)
    last_rows = shard.n_slice(max(0, shard.n_count - rows), shard.n_count)
    last_rows = last_rows.with_every_n()
    bound, columns = sieve.on(shard).small_prime_bound, _SAMPLE_K // 4
    while True:
        sample = last_rows.k_slice(0, columns)
        shallow = least_seconds(partial(sieve.on(sample).survivors, min(bound, _SAMPLE_P)), _RUNS)
        if shallow > _SAMPLE_SECONDS / 4 or (columns := 4 * columns) > shard.k_count // 4:
            break
    depth = bound * sample.k_count // shard.k_count
    deep = least_seconds(partial(sieve.on(sample).survivors, depth), _RUNS) if depth > _SAMPLE_P else 0
    return shallow / sample.size, max(0, deep - shallow) / sample.size


def _time_strikes(sieve: Sieve) -> float:
    candidates = sieve.candidates
    row = CandidateRange(candidates.form, candidates.k_first | 1, 2, _SAMPLE_K, candidates.n_last)
    survivors = sieve.on(row.k_slice(0, _SAMPLE_K // 16)).survivors(_SAMPLE_P)
    # Those of a short row, spread out, are about as dense as what a deeper sieve leaves. A long pattern
    # leaves none, so some evenly spaced cells join them.
    cells = np.arange(0, _SAMPLE_K, 1155, dtype=np.uint64)
    spread = np.union1d(survivors[:: len(survivors) // 2**16 + 1] * np.uint64(16), cells)
    seconds = least_seconds(partial(next(sieve.on(row).searches(spread)).run, _SAMPLE_P, 4 * _SAMPLE_P))
    return seconds / _strikes(row, _SAMPLE_P, 4 * _SAMPLE_P)


def _diagonal(candidates: Candidates) -> Indices:
    """Few candidates, but in as many rows and columns as all of them."""
    count = min(max(candidates.k_count, candidates.n_count), _SAMPLE_SIDE)
    rows, columns = (
        np.linspace(0, side - 1, count).round() for side in (candidates.n_count, candidates.k_count)
    )
    return np.asarray(rows * candidates.k_count + columns, np.uint64)


def time_primes(
    sieve: Sieve, survivors: Indices, first_width: int = 256, at: Sequence[int] = (VECTOR_P, _SCALAR_P)
) -> tuple[float, float]:
    """The seconds for each unit of p, where the primes fit the vector lanes and where they do not."""
    each_search = list(sieve.searches(survivors))

    def search(low: int, high: int) -> None:
        for each in each_search:
            each.run(low, high)

    def per_p(low: int, enough: float) -> float:
        width = first_width
        while (seconds := least_seconds(partial(search, low, low + width))) < enough:
            width = int(width * min(64, 1.5 * enough / seconds))
        return min(seconds, least_seconds(partial(search, low, low + width))) / width

    return per_p(at[0], _SAMPLE_SECONDS), per_p(at[1], _SAMPLE_SECONDS / 4)
