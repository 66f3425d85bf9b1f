"""A set of candidates as bands of n, each with the share that a sieve keeps and the odds of what it keeps."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from primehunt.forms.candidates import CandidateRange, Candidates
from primehunt.forms.selection import distinct_share
from primehunt.sieve.densities import EXACT_BOUND, Density, density_at, exact_primes
from primehunt.sieve.families import family_of
from primehunt.sieve.obstacles import fixed_divisors, step_modulus
from primehunt.sieve.weighing import WEIGHING_DEPTH, weigh

Floats = NDArray[np.float64]

_FEW_K = 1000
_N_STRATA = 96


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


def bands_of(candidates: Candidates) -> Bands:
    if not candidates.form.is_geometric:
        ns, rows = strata(candidates.n_first, candidates.n_count, _N_STRATA)
        family = family_of(candidates.form)
        odds = lru_cache(partial(family.odds, candidates, ns))
        return Bands(ns, rows, family.candidate_shares(candidates, rows), odds, weighed=True)
    if isinstance(candidates, CandidateRange) and candidates.k_count >= min(_FEW_K, candidates.n_count):
        return _joined(_even_rows(candidates))
    density, sample = _density(candidates, candidates.n_last, 1)[0], weigh(candidates)
    rows_weighed = _Rows(candidates, density, sample.share / density.share(WEIGHING_DEPTH), 1)
    return _joined([rows_weighed], weighed=True, rough=sample.rough)


def _joined(parts: list[_Rows], *, weighed: bool = False, rough: bool = False) -> Bands:
    cuts = [strata(part.candidates.n_first, part.candidates.n_count, _N_STRATA) for part in parts]
    part_of_band = np.repeat(np.arange(len(parts)), [len(middles) for middles, _ in cuts])

    def odds(depth: int) -> tuple[Floats, Floats]:
        by_part = [(part.weight * part.density.share(depth), part.density.boost(depth)) for part in parts]
        share, boost = np.array(by_part)[part_of_band].T
        return share, boost

    exponents, rows = np.concatenate(cuts, axis=1)
    distinct = np.array([part.distinct for part in parts])[part_of_band]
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
        rows.append(_Rows(part, density, is_possible * sum(spared) / len(spared), distinct_share(part)))
    return rows


def _density(candidates: Candidates, n: int, k_step: int) -> tuple[Density, bool]:
    """And whether any k can survive. If none can, the density is there only to give the odds."""
    if density := density_at(candidates.form, n, k_step):
        return density, True
    return Density(exact_primes(), np.ones_like(exact_primes()), len(candidates.form.members)), False


def strata(first: int, count: int, most: int) -> tuple[Floats, Floats]:
    """The middles and sizes of runs that split range(first, first + count) and grow with their place."""
    start = max(first, 1)
    edges = np.unique(np.round(np.geomspace(start, start + count, most + 1))) - (start - first)
    return (edges[:-1] + edges[1:] - 1) / 2, np.diff(edges)
