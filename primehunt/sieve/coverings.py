"""The k that can have no prime at any n, and those that algebra thins."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from primehunt.forms.candidates import CandidateList, Candidates
from primehunt.forms.patterns import Form
from primehunt.forms.selection import only_candidates
from primehunt.sieve.algebraic import Integers, Mask, powers_of
from primehunt.sieve.densities import exact_primes, places_of_divisors
from primehunt.sieve.obstacles import PERIOD_IN_N
from primehunt.sieve.ranges import sieve_range

K_AT_EACH_END = 500
_LONGEST_K = 256  # in bits
_FIRST_N = PERIOD_IN_N  # from here on no member is itself a small prime
_SCREENING_ROWS, _SCREENING_DEPTH = 240, 20_000


@dataclass(frozen=True, slots=True)
class Covering:
    """At every large n a member of this k has one of these primes as a factor, or else an algebraic one."""

    k: int
    primes: tuple[int, ...]
    needs_algebra: bool


def examined_ks(candidates: Candidates) -> list[int]:
    """All of them, or those at both ends."""
    count = candidates.k_count
    columns = np.union1d(
        np.arange(min(count, K_AT_EACH_END)), np.arange(max(0, count - K_AT_EACH_END), count)
    )
    if candidates.k_last.bit_length() > _LONGEST_K:
        return []
    return [
        candidates.k_at(column) for column in only_candidates(candidates, columns.astype(np.uint64)).tolist()
    ]


def with_algebraic_factors(candidates: Candidates, ks: list[int]) -> list[int]:
    ns = np.arange(candidates.n_first, min(candidates.n_last + 1, candidates.n_first + PERIOD_IN_N))
    every = ((k, powers_of(candidates.form.members[0], k)) for k in ks if candidates.drops_algebraic)
    return [k for k, powers in every if powers and powers.are_factored(ns).any()]


def coverings(candidates: Candidates, ks: list[int]) -> Iterator[Covering]:
    """A short sieve picks the k worth looking at. A covering is then shown over a whole period of n."""
    if not ks or not candidates.form.is_geometric:
        return
    form, algebra = candidates.form, candidates.drops_algebraic
    sample = CandidateList(form, tuple(ks), _FIRST_N, _SCREENING_ROWS, drops_algebraic=algebra)
    live = set((sieve_range(sample, _SCREENING_DEPTH) % np.uint64(len(ks))).tolist())
    for column, k in enumerate(ks):
        if column not in live and (covering := _covering(form, k, algebra)):
            yield covering


def _covering(form: Form, k: int, algebra: bool) -> Covering | None:
    struck = {p: _struck(form, k, p, powers) for p, powers in _periodic_primes(form.base).items()}
    left, needs_algebra = np.ones(PERIOD_IN_N, np.bool_), not np.any([*struck.values()], axis=0).all()
    if needs_algebra and algebra and (powers := powers_of(form.members[0], k)):
        left = ~powers.are_factored_periodically(PERIOD_IN_N)
    chosen = []
    while left.any():
        p = max(struck, key=lambda p: np.count_nonzero(struck[p] & left))
        if not (struck[p] & left).any():
            return None
        left &= ~struck[p]
        chosen.append(p)
    for p in sorted(chosen, reverse=True) if not needs_algebra else ():
        if len(chosen) > 1 and np.any([struck[other] for other in chosen if other != p], axis=0).all():
            chosen.remove(p)
    return Covering(k, tuple(sorted(chosen)), needs_algebra)


def _struck(form: Form, k: int, p: int, powers: Integers) -> Mask:
    struck = np.zeros(PERIOD_IN_N, np.bool_)
    for member in form.members:
        terms = values = powers * (k * member.scale_modulo(_FIRST_N, p) % p) % p
        for _ in range(member.power - 1):
            values = values * terms % p
        struck |= values == -member.offset % p
    return struck


@lru_cache(maxsize=4)
def _periodic_primes(base: int) -> dict[int, Integers]:
    """The small primes modulo which base^n repeats with the period, each with those powers."""
    primes = exact_primes()[places_of_divisors(base * (base**PERIOD_IN_N - 1))].tolist()
    return {p: np.array([pow(base, n, p) for n in range(PERIOD_IN_N)]) for p in primes}
