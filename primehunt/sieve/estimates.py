"""How many survivors and finds a set of candidates should hold, by the Bateman–Horn conjecture."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from primehunt.forms.candidates import CandidateRange, Candidates
from primehunt.forms.selection import distinct_share
from primehunt.sieve.densities import Density, density_at, exact_primes
from primehunt.sieve.obstacles import fixed_divisors, step_modulus
from primehunt.sieve.weighing import WEIGHING_DEPTH, weigh

Floats = NDArray[np.float64]

_FEW_K = 1000
_N_STRATA, _K_STRATA = 96, 48


class Yield(NamedTuple):
    """Expected counts in each band of n."""

    survivors: Floats
    finds: Floats


class _Rows(NamedTuple):
    """Rows that the primes strike alike. `weight` times the usual share of their cells survives."""

    candidates: Candidates
    density: Density
    weight: float


class Estimate:
    """The expectations for one set of candidates, in which a number counts once.

    `constant` is the Bateman–Horn constant. `exponents` has a typical n for each band of n, ascending,
    and `rows` how many n it holds.
    `weighed` tells that the constant comes from a sample, and `rough` that the figures may be far off.
    """

    def __init__(self, candidates: Candidates) -> None:
        self._form = candidates.form
        self.weighed = self.rough = False
        if isinstance(candidates, CandidateRange) and candidates.k_count >= min(_FEW_K, candidates.n_count):
            self._parts = _even_rows(candidates)
            shares = [distinct_share(part.candidates) for part in self._parts]
        else:
            density, sample = _density(candidates, candidates.n_last, 1)[0], weigh(candidates)
            self._parts = [_Rows(candidates, density, sample.share / density.share(WEIGHING_DEPTH))]
            self.weighed, self.rough, shares = True, sample.rough, [1]
        constants = [part.weight * part.density.constant for part in self._parts]
        self.constant = float(np.average(constants, weights=[p.candidates.n_count for p in self._parts]))

        bands = [_strata(p.candidates.n_first, p.candidates.n_count, _N_STRATA) for p in self._parts]
        columns, k_counts = _strata(0, candidates.k_count, _K_STRATA)
        self.exponents = np.concatenate([middles for middles, _ in bands])
        self.rows = np.concatenate([counts for _, counts in bands])
        self._part_of_band = np.repeat(np.arange(len(bands)), [len(middles) for middles, _ in bands])
        n_counts = np.concatenate([counts * share for (_, counts), share in zip(bands, shares, strict=True)])
        self._counts = np.outer(n_counts, k_counts)
        ks = [candidates.k_at(min(int(column), candidates.k_count - 1)) for column in columns]
        self._log_members = np.maximum(
            [m.logarithms(ks, self.exponents) for m in self._form.members], math.log(2)
        )

    def survivors(self, depth: int) -> float:
        return float(self.by_band(depth).survivors.sum())

    def finds(self, depth: int) -> float:
        """The depth matters only to a form with alternatives, whose sieve also removes finds."""
        return float(self.by_band(depth).finds.sum())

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
        finds = survivors * required.prod(axis=0)
        if self._form.alternatives:
            finds *= 1 - (1 - alternatives).prod(axis=0)
        return Yield(survivors.sum(axis=1), finds.sum(axis=1))

    def _survivors_and_odds(self, depth: int) -> tuple[Floats, Floats]:
        """By band of n and of k: the survivors, and for each member the chance that a survivor's is prime."""
        by_part = [
            (part.weight * part.density.share(depth), part.density.boost(depth)) for part in self._parts
        ]
        share, boost = np.array(by_part)[self._part_of_band].T[:, :, None]
        odds = boost / self._log_members
        # Odds above 1 mean a sieve past the member's square root, where only primes are left to remove.
        return self._counts * np.minimum(1, share * np.maximum(odds, 1).prod(axis=0)), np.minimum(odds, 1)


@lru_cache(maxsize=16)
def estimate(candidates: Candidates) -> Estimate:
    return Estimate(candidates)


def _even_rows(candidates: CandidateRange) -> list[_Rows]:
    """The first row stands apart: it repeats no number of a smaller n, and it may lack the base."""
    parts = [candidates.n_slice(0, 1)]
    if candidates.n_count > 1:
        parts.append(candidates.n_slice(1, candidates.n_count))
    rows = []
    for part in parts:
        density, is_possible = _density(part, part.n_first, step_modulus(part))
        spared = [next(divisors, None) is None for _, divisors in fixed_divisors(part)]
        rows.append(_Rows(part, density, is_possible * sum(spared) / len(spared)))
    return rows


def _density(candidates: Candidates, n: int, k_step: int) -> tuple[Density, bool]:
    """And whether any k can survive. If none can, the density is there only to give the odds."""
    if density := density_at(candidates.form, n, k_step):
        return density, True
    return Density(exact_primes(), np.ones_like(exact_primes()), len(candidates.form.members)), False


def _strata(first: int, count: int, most: int) -> tuple[Floats, Floats]:
    """The middles and sizes of runs that split range(first, first + count) and grow with their place."""
    start = max(first, 1)
    edges = np.unique(np.round(np.geomspace(start, start + count, most + 1))) - (start - first)
    return (edges[:-1] + edges[1:] - 1) / 2, np.diff(edges)
