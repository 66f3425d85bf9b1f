"""What every sieve offers, and the order of work that all of them share.

Small primes meet every cell of the grid. What they leave is a sorted list, in which the larger primes look up
their few strikes. So memory follows the survivors, and not the size of the range.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cache
from typing import TYPE_CHECKING, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from primehunt.arrays import Indices
from primehunt.errors import InputError, PrimehuntError
from primehunt.forms.selection import in_taken_rows, only_candidates
from primehunt.sieve.estimates.algebraic import algebraic_factor, without_algebraic_factors
from primehunt.sieve.kernel import joined, timed_intervals

if TYPE_CHECKING:
    from primehunt.forms.candidates import Candidates
    from primehunt.sieve.cost import SieveCost
    from primehunt.sieve.estimates.yields import Estimate

MAX_DEPTH = 2**63
MAX_UNIT_SURVIVORS = 2**25
"""The most survivors to give one call of `factors`. Each group of survivors pays for every prime anew."""
SHARD_SURVIVORS = 2**22  # at depth 1e6
LEAST_BOUND = 1024

_FIXED_N_HANDOFF = 2**30  # a third of a second of primes
_CHECKS_A_CALL = 2**20
_LIST_PIECE = 2**21
_THINNING_DEPTH = 32
_GROUP_SURVIVORS = 2**24
_SAMPLED_CELLS = 2**30

Places = slice | NDArray[np.intp]


@dataclass(frozen=True, slots=True, eq=False)
class Hits:
    """The prime p[i] is a proper factor of member number member[i] of candidate index[i].

    Indices ascend. A candidate appears once, with its least factor in the interval searched.
    """

    index: Indices
    member: NDArray[np.uint8]
    p: NDArray[np.uint64]

    def __len__(self) -> int:
        return len(self.index)


class Search(NamedTuple):
    """The search of the survivors at these `places`, which `run` takes through an interval of primes.

    It keeps for each of them the least factor so far, or 0, and the position of the member that has it.
    """

    places: Places
    run: Callable[[int, int], None]
    factors: Indices
    members: NDArray[np.uint8]


class SieveSeconds(NamedTuple):
    """A slice of k costs `fixed` for its primes, and `per_column` for each k."""

    fixed: float
    per_column: float


@dataclass(frozen=True)
class Sieve(ABC):
    """One algorithm, applied to one set of candidates."""

    candidates: Candidates

    def on(self, candidates: Candidates) -> Self:
        """The same algorithm for other candidates of the same space."""
        return replace(self, candidates=candidates)

    @abstractmethod
    def searches(self, survivors: Indices) -> Iterator[Search]:
        """Searches that cover these survivors between them."""

    @abstractmethod
    def are_true(self, hits: Hits) -> NDArray[np.bool_]:
        """Which of the factors are proper ones, by arithmetic that the searches do not use."""

    @property
    @abstractmethod
    def small_prime_bound(self) -> int:
        """The last prime that meets every cell."""

    @property
    @abstractmethod
    def prime_cost(self) -> float:
        """About how many times as much a depth costs as it does for k*2^n±1 at one n."""

    @abstractmethod
    def estimate(self) -> Estimate:
        """What share of the candidates each depth leaves, and how likely those are to be finds."""

    @abstractmethod
    def measure(self, survivors: Indices | None = None) -> SieveCost:
        """Times the sieve in a fraction of a second. Give the survivors if they fill few k or few n."""

    def survivors(self, depth: int) -> Indices:
        """The indices of the candidates in which no member has a proper prime factor p <= depth.

        Where the candidates ask for it, those with an algebraic factor are dropped too.
        """
        _require_depth(depth)
        depth = self.candidates.useful_depth(depth)
        bound = min(depth, self.small_prime_bound)
        parts = (without_algebraic_factors(self.candidates, part) for part in self.strike_small_primes(bound))
        if bound < depth:
            parts = (self.without_factors(group, bound, depth) for group in _grouped(parts))
        return joined(parts)

    def survivors_of_a_hunt(self, depth: int) -> Indices:
        """Gives the same as `survivors`, for a caller that will never sieve deeper."""
        return self.survivors(depth)

    def seconds_of_a_hunt(self, constant: float) -> Callable[[int], SieveSeconds]:
        """What `survivors_of_a_hunt` costs at each depth, given the Bateman–Horn constant."""
        sample = self.candidates.k_slice(0, max(1, _SAMPLED_CELLS // self.candidates.n_count))
        cost = self.on(sample).measure()

        @cache
        def seconds(depth: int) -> SieveSeconds:
            fixed = sample.useful_depth(depth) * cost.per_p
            return SieveSeconds(fixed, max(0, cost.seconds(depth, 1) - fixed) / sample.k_count)

        return seconds

    def strike_small_primes(self, bound: int) -> Iterator[Indices]:
        """What the primes up to the bound leave, in ascending parts."""
        return self.strike_list(range(self.candidates.size), bound)

    def strike_list(self, cells: range, bound: int) -> Iterator[Indices]:
        """Does that for some of the cells, by listing them all as survivors."""
        thinning = min(bound, _THINNING_DEPTH)
        for start in cells[::_LIST_PIECE]:
            part = np.arange(start, min(start + _LIST_PIECE, cells.stop), dtype=np.uint64)
            part = self.worth_sieving(part)
            part = self.without_factors(self.without_factors(part, 0, thinning), thinning, bound)
            yield only_candidates(self.candidates, part)

    def worth_sieving(self, cells: Indices) -> Indices:
        """Takes out the cells that cannot be sieved, or that are cheaper to rule out in another way."""
        return in_taken_rows(self.candidates, cells)

    def algebraic_factor(self, index: int) -> tuple[int, int] | None:
        """The position of a member and a proper factor of it, if `survivors` drops the candidate for that."""
        factor = algebraic_factor(self.candidates, index)
        return (0, factor) if factor else None

    def require_finds_possible(self) -> None:
        """Raises InputError if the way of sieving shows that no candidate can be a find."""
        return

    def factors(self, survivors: Indices, p_low: int, p_high: int) -> Hits:
        """The survivors that have a member with a proper prime factor p, where p_low < p <= p_high."""
        _require_depth(p_low)
        _require_depth(p_high)
        survivors = np.require(survivors, np.uint64, ["C_CONTIGUOUS", "ALIGNED"])
        factors, members = self._least_factors(survivors, p_low, p_high)
        hit = np.flatnonzero(factors)
        return Hits(survivors[hit], members[hit], factors[hit])

    def without_factors(self, survivors: Indices, p_low: int, p_high: int) -> Indices:
        """The survivors that `factors` would not report."""
        return (
            survivors[self._least_factors(survivors, p_low, p_high)[0] == 0] if p_low < p_high else survivors
        )

    def check(self, hits: Hits) -> None:
        """Raises PrimehuntError unless plain division shows each p to be a proper factor of its member."""
        if not len(hits.index) == len(hits.member) == len(hits.p):
            raise PrimehuntError("the sieve gave an incomplete list of factors")
        members = len(self.candidates.form.members)
        if np.any(hits.index >= self.candidates.size) or np.any(hits.member >= members):
            raise PrimehuntError("the sieve gave a factor of a number outside its range")
        for start in range(0, len(hits), _CHECKS_A_CALL):
            part = slice(start, start + _CHECKS_A_CALL)
            some = Hits(hits.index[part], hits.member[part], hits.p[part])
            for bad in np.flatnonzero(~self.are_true(some)):
                number = self.candidates.members(some.index[bad])[some.member[bad]]
                raise PrimehuntError(f"the sieve gave a false factor {some.p[bad]} of {number}")

    @property
    def k_per_shard(self) -> int:
        """How many k, with all their n, to give one call of `survivors`. It is the same on every machine."""
        return min(self.candidates.k_count, max(1, 4 * SHARD_SURVIVORS // self.candidates.n_count))

    @property
    def handoff_depth(self) -> int:
        """The depth to which shards of k go. Beyond it, the primes are shared out in calls of `factors`."""
        return max(2**12, int(_FIXED_N_HANDOFF / self.prime_cost))

    def _least_factors(
        self, survivors: Indices, p_low: int, p_high: int
    ) -> tuple[Indices, NDArray[np.uint8]]:
        if np.any(survivors[-1:] >= self.candidates.size) or np.any(survivors[1:] <= survivors[:-1]):
            raise InputError("survivors must be ascending indices into their range of candidates")
        factors, members = np.zeros(len(survivors), np.uint64), np.zeros(len(survivors), np.uint8)
        for search in self.searches(survivors) if len(survivors) else ():
            for low, high in timed_intervals(p_low, p_high):
                search.run(low, high)
            if len(search.factors) == len(survivors):
                return search.factors, search.members
            factors[search.places], members[search.places] = search.factors, search.members
        return factors, members


def _require_depth(depth: int) -> None:
    if not 0 <= depth <= MAX_DEPTH:
        raise InputError("a sieve depth must be from 0 to 2^63")


def _grouped(parts: Iterable[Indices]) -> Iterator[Indices]:
    """Joins the parts into few groups, since each group pays for every large prime."""
    parts = iter(parts)

    def next_group() -> Iterator[Indices]:
        held = 0
        for part in parts:
            yield part
            if (held := held + len(part)) >= _GROUP_SURVIVORS:
                return

    while len(group := joined(next_group())):
        yield group
