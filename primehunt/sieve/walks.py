"""Sieves for the families that have one member, in which each prime walks along the survivors.

`DivisionSieve` serves any such family. The others in this package are faster for their own.
"""

import math
from abc import abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import lru_cache, partial

import gmpy2
import numpy as np
from gmpy2 import mpz
from numpy.typing import NDArray

from primehunt.arrays import Floats, Indices
from primehunt.factoring.trial import primes_between
from primehunt.forms.families.space import Member
from primehunt.forms.selection import distinct_share, row_shares
from primehunt.sieve.cost import VECTOR_P, SieveCost, time_primes
from primehunt.sieve.estimates.densities import mertens_product
from primehunt.sieve.estimates.yields import WEIGHING_DEPTH, Bands, Estimate, strata
from primehunt.sieve.interface import LEAST_BOUND, Hits, Search, Sieve

STEPS_PER_PRIME = 32
"""A prime at one n of k*2^n±1 costs about as much as this many steps of a walk."""

_CELL_SECONDS, _STRIKE_SECONDS = 1e-7, 1e-8  # they are a small part of the whole
_WEIGHED_CELLS, _WEIGHED_BITS = 2000, 10**7


@dataclass(frozen=True)
class WalkSieve(Sieve):
    """Cells are given to its methods as arrays of their k and their n, in the order of their indices."""

    @property
    def member(self) -> Member:
        return self.candidates.form.members[0]

    @abstractmethod
    def walks(self, ks: Indices, ns: Indices, factors: Indices) -> Iterator[Callable[[int, int], None]]:
        """Functions of an interval of primes, which put each cell's least odd factor in `factors`."""

    @abstractmethod
    def are_even(self, ks: Indices, ns: Indices) -> NDArray[np.bool_]: ...

    @abstractmethod
    def remainders(self, ks: list[int], ns: list[int], ps: list[int]) -> Iterator[int]:
        """Each cell's number modulo its p, by arithmetic that the walks do not use."""

    @abstractmethod
    def odds(self, ns: Floats, depth: int) -> tuple[Floats, Floats]:
        """At each n, the share of the cells that survives, and a survivor's chance to be prime times ln N."""

    def candidate_shares(self, rows: Floats) -> Floats:
        """The share of the cells that are candidates, in each of the bands that have so many rows."""
        return row_shares(self.candidates, rows) * distinct_share(self.candidates)

    @property
    def spacing(self) -> int:
        """The distance between two numbers that may be prime factors."""
        return 2

    def values(self, ks: Indices, ns: Indices) -> Indices:
        """Each cell's number, or 0 where it is above any sieving prime."""
        values = np.zeros(len(ns), np.uint64)
        for place in np.flatnonzero(ns < 64).tolist():
            if (value := self.member.number(int(ks[place]), int(ns[place])).value) < 2**63:
                values[place] = int(value)
        return values

    def typical_survivors(self) -> Indices:
        """A walk's time follows the number of survivors, so it is timed on as many, evenly spaced."""
        bands = self.bands()
        expected = self.candidates.k_count * float((bands.odds(VECTOR_P)[0] * bands.distinct) @ bands.rows)
        return np.unique(
            np.linspace(self.candidates.size - 1, 0, int(min(expected, 2**20)) + 1).astype(np.uint64)
        )

    def searches(self, survivors: Indices) -> Iterator[Search]:
        cells, factors = self._cells(survivors), np.zeros(len(survivors), np.uint64)
        walks = list(self.walks(*cells, factors))

        def run(low: int, high: int) -> None:
            if low < 2 <= high:
                factors[self.are_even(*cells) & (self.values(*cells) != 2)] = 2
            for walk in walks:
                walk(low, high)

        yield Search(slice(None), run, factors, np.zeros(len(survivors), np.uint8))

    def are_true(self, hits: Hits) -> NDArray[np.bool_]:
        (ks, ns), ps = self._cells(hits.index), hits.p
        remainders = self.remainders(ks.tolist(), ns.tolist(), np.maximum(ps, 1).tolist())
        divides: NDArray[np.bool_] = np.fromiter(remainders, np.uint64, len(ps)) == 0
        return divides & (ps > 1) & np.not_equal(ps, self.values(ks, ns))

    @property
    def small_prime_bound(self) -> int:
        return LEAST_BOUND * self.spacing // 2

    def estimate(self) -> Estimate:
        return Estimate(self.candidates, self.bands())

    def bands(self) -> Bands:
        ns, rows = strata(self.candidates.n_first, self.candidates.n_count)
        return Bands(ns, rows, self.candidate_shares(rows), lru_cache(partial(self.odds, ns)), weighed=True)

    def measure(self, survivors: Indices | None = None) -> SieveCost:
        if survivors is None or not len(survivors):
            survivors = self.typical_survivors()
        if not len(survivors):
            return SieveCost(self, 0, 0, 0, 0)
        return SieveCost(self, _CELL_SECONDS, _STRIKE_SECONDS, *self._time_primes(survivors))

    def _time_primes(self, survivors: Indices) -> tuple[float, float]:
        return time_primes(self, survivors, 400 * self.spacing)

    def _cells(self, indices: Indices) -> tuple[Indices, Indices]:
        rows, columns = np.divmod(indices, np.uint64(self.candidates.k_count))
        return self.candidates.ks_at(columns).astype(np.uint64), rows + np.uint64(self.candidates.n_first)


@dataclass(frozen=True)
class DivisionSieve(WalkSieve):
    """Knows nothing of the numbers but their values, and takes the gcd of each with a product of primes."""

    def walks(self, ks: Indices, ns: Indices, factors: Indices) -> Iterator[Callable[[int, int], None]]:
        values = self._numbers(ks.tolist(), ns.tolist())

        def walk(low: int, high: int) -> None:
            primes = list(primes_between(max(low, 2), high))
            product = math.prod(primes, start=mpz(1))
            for place in np.flatnonzero(factors == 0).tolist():
                if (common := gmpy2.gcd(values[place], product)) > 1:
                    factors[place] = next((p for p in primes if common % p == 0 and p < values[place]), 0)

        yield walk

    def are_even(self, ks: Indices, ns: Indices) -> NDArray[np.bool_]:
        return np.array(
            [value > 0 == value % 2 for value in self._numbers(ks.tolist(), ns.tolist())], np.bool_
        )

    def remainders(self, ks: list[int], ns: list[int], ps: list[int]) -> Iterator[int]:
        return (int(value % p) for value, p in zip(self._numbers(ks, ns), ps, strict=True))

    @property
    def prime_cost(self) -> float:
        grid = self.candidates
        return STEPS_PER_PRIME + grid.size * self.member.bits(grid.k_last, grid.n_last) / 2**10

    def odds(self, ns: Floats, depth: int) -> tuple[Floats, Floats]:
        """Past the primes of a sample, the numbers are taken to have factors as often as any others."""
        left = mertens_product(depth)
        return np.full(len(ns), min(1, _weight(self) * left)), np.full(len(ns), 1 / left)

    def _time_primes(self, survivors: Indices) -> tuple[float, float]:
        """It is timed on small primes, since it never goes deep and large ones take seconds to list."""
        return time_primes(self, survivors, at=(2**24, 2**24))

    def _numbers(self, ks: list[int], ns: list[int]) -> list[mpz]:
        return [self.member.number(k, n).value for k, n in zip(ks, ns, strict=True)]


@lru_cache(maxsize=16)
def _weight(sieve: DivisionSieve) -> float:
    grid = sieve.candidates
    cells = max(20, min(_WEIGHED_CELLS, _WEIGHED_BITS // sieve.member.bits(grid.k_last, grid.n_last)))
    rows = cells // min(cells, grid.k_count)
    sample = grid.k_slice(0, cells).n_slice(max(0, grid.n_count - rows), grid.n_count)
    survivors = len(sieve.on(sample.with_every_n()).survivors(WEIGHING_DEPTH))
    return (survivors + 0.5) / sample.size / mertens_product(WEIGHING_DEPTH)
