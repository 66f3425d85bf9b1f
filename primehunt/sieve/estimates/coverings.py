"""Candidates that can never be prime, for a fixed divisor, a covering set or algebraic factors."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import takewhile

import gmpy2
import numpy as np
from gmpy2 import mpz

from primehunt.arrays import Indices, Integers, Mask
from primehunt.errors import InputError
from primehunt.forms.candidates import CandidateList, CandidateRange, Candidates
from primehunt.forms.families.patterns import Polynomial
from primehunt.forms.families.space import FormError, Space
from primehunt.forms.numbers import decimal
from primehunt.forms.selection import only_candidates
from primehunt.forms.syntax import abbreviate
from primehunt.sieve.estimates.algebraic import may_be_powers, powers_of
from primehunt.sieve.estimates.densities import PERIOD_IN_N, exact_primes, fixed_divisors, places_of_divisors
from primehunt.sieve.kernel import primes_up_to

K_AT_EACH_END = 500
_LONGEST_K = 256  # in bits
_FIRST_N = PERIOD_IN_N  # from here on no member is itself a small prime
_WORDS = -(-PERIOD_IN_N // 64)  # of a mask with a bit for each n of the period
_LEAST_STRIDED = 2**13  # for fewer k, looking up each residue is quicker than a stride for each root


def require_primes_possible(candidates: Candidates) -> None:
    """Raises InputError if the pattern or the progression of k gives every candidate a composite member."""
    _require_admissible(candidates.form, candidates.n_first)
    # One k is no progression, and whether it is prime is the user's question.
    if isinstance(candidates, CandidateRange) and candidates.k_count > 1:
        candidates.form.check_progression(candidates.k_first, candidates.k_step)
        if candidates.form.polynomials:
            _require_no_fixed_divisor(candidates)


def _require_admissible(form: Space, n_first: int) -> None:
    offsets = form.offsets or ()
    for p in primes_up_to(len(offsets)).tolist():
        if len({offset % p for offset in offsets}) == p:
            raise FormError(
                "offsets",
                f"this pattern is inadmissible: its offsets leave every remainder modulo {p}, so {p} always "
                "divides a member; remove or move an offset",
            )
    factors = {"multiplier": form.multiplier.value, "base": form.base if n_first else 1}
    for key, factor in factors.items():
        for offset in offsets:
            if (common := gmpy2.gcd(factor, offset)) > 1:
                shared = next((p for p in primes_up_to(2**16).tolist() if common % p == 0), common)
                other_way = ", or set n = 0" if key == "base" else ""
                raise FormError(
                    key,
                    f"the {key} shares the factor {abbreviate(decimal(shared))} with the offset {offset}, so "
                    f"that member always has it; use offsets that have no factor of the {key}{other_way}",
                )


def _require_no_fixed_divisor(candidates: CandidateRange) -> None:
    causes = []
    for n, divisors in fixed_divisors(candidates):
        cause = next((pair for pair in divisors if not _is_prime_itself(candidates, n, *pair)), None)
        if cause is None:
            return
        causes.append(cause)
    member, divisor = causes[0]
    others = ", and each other n has such a divisor too" if candidates.n_count > 1 else ""
    named = abbreviate(decimal(divisor))
    start = f"at a multiple of {named}" if abs(member.offset) == 1 else "elsewhere"
    raise InputError(
        f"this range can hold no {candidates.form.name} primes: at n = {candidates.n_first}, {member} "
        f"has the fixed divisor {named} for every k in it{others}; start k {start}, or change k_step"
    )


def _is_prime_itself(candidates: Candidates, n: int, member: Polynomial, divisor: int) -> bool:
    readings = takewhile(lambda reading: reading[1] >= n, member.readings(mpz(divisor)))
    is_a_member = any(at == n and candidates.column_of(k) is not None for k, at in readings)
    return is_a_member and bool(gmpy2.is_prime(divisor))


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
    every = ((k, powers_of(candidates.form.polynomials[0], k)) for k in ks if candidates.drops_algebraic)
    return [k for k, powers in every if powers and powers.are_factored(ns).any()]


def coverings(candidates: Candidates, ks: list[int]) -> Iterator[Covering]:
    """Names the primes that cover each of these ascending k, if any do."""
    if not ks or not candidates.form.polynomials:
        return
    form, algebra = candidates.form, candidates.drops_algebraic
    row, columns = CandidateList(form, tuple(ks), _FIRST_N), np.arange(len(ks), dtype=np.uint64)
    by_primes, with_algebra = are_covered(row, columns)
    for column in np.flatnonzero(by_primes | with_algebra).tolist():
        if covering := _covering(form, ks[column], algebra):
            yield covering


def are_covered(grid: Candidates, columns: Indices, *, algebra: bool = True) -> tuple[Mask, Mask]:
    """Which of these ascending columns a covering set settles, and which others algebraic factors help to.

    Each prime gives a k the mask of the n at which it divides a member. The masks of a covered k fill the
    whole period. In a range, the first word of every mask is made by strides, which leaves very few k.
    """
    form, ks = grid.form, grid.ks_at(columns)
    by_primes, with_algebra = np.zeros((2, len(ks)), np.bool_)
    suspects = np.arange(len(ks))
    if grid.spacing and len(ks) >= _LEAST_STRIDED and form.polynomials[0].power == 1:
        first, count = int(columns[0]), int(columns[-1] - columns[0]) + 1
        words = _first_words(form, grid.k_at(first), grid.spacing, count)
        suspects = np.flatnonzero(~words[columns - columns[0]] == 0)
    by_primes[suspects] = ~(~_masks(form, ks[suspects])).any(axis=1)
    if algebra and [(member.power, abs(member.offset)) for member in form.polynomials] == [(1, 1)]:
        suspects = np.flatnonzero(may_be_powers(form.polynomials[0], ks) & ~by_primes)
        for place, mask in zip(suspects.tolist(), _masks(form, ks[suspects]), strict=True):
            if powers := powers_of(form.polynomials[0], int(ks[place])):
                struck = np.unpackbits(mask.view(np.uint8), bitorder="little")[:PERIOD_IN_N]
                with_algebra[place] = (struck | powers.are_factored_periodically(PERIOD_IN_N)).all()
    return by_primes, with_algebra


def _first_words(form: Space, k_first: int, k_step: int, count: int) -> Indices:
    words = np.zeros(count, np.uint64)
    for p, (roots, masks) in _masks_by_root(form).items():
        if k_step % p == 0:
            words |= np.bitwise_or.reduce(masks[roots == k_first % p, 0])
            continue
        starts = (roots - k_first % p) * pow(k_step, -1, p) % p
        for place in np.flatnonzero((masks[:, 0] != 0) & (starts < count)).tolist():
            words[starts[place] :: p] |= masks[place, 0]
    return words


def _masks(form: Space, ks: Integers) -> Indices:
    total = np.zeros((len(ks), _WORDS), np.uint64)
    for p, (roots, masks) in _masks_by_root(form).items() if len(ks) else ():
        residues = terms = (ks % p).astype(np.int64)
        for _ in range(form.polynomials[0].power - 1):
            residues = residues * terms % p
        places = np.minimum(roots.searchsorted(residues), len(roots) - 1)
        struck = np.flatnonzero(roots[places] == residues)
        total[struck] |= masks[places[struck]]
    return total


@lru_cache(maxsize=4)
def _masks_by_root(form: Space) -> dict[int, tuple[Integers, Indices]]:
    """For each periodic prime: the ascending residues of k^power that it strikes, and the n of each."""
    found, ns = {}, np.arange(64 * _WORDS)
    for p, powers in _periodic_primes(form.base).items():
        inverses, by_member = powers[-ns % PERIOD_IN_N], []
        for member in form.polynomials:
            if scale := member.scale_modulo(_FIRST_N, p):
                root = -member.offset * pow(scale, -member.power, p) % p
                by_member.append(root * inverses[ns * member.power % PERIOD_IN_N] % p)
        if by_member:
            roots, places = np.unique(np.concatenate(by_member), return_inverse=True)
            struck = np.zeros((len(roots), len(ns)), np.bool_)
            struck[places, np.tile(ns, len(by_member))] = True
            found[p] = roots, np.packbits(struck, axis=1, bitorder="little").view(np.uint64)
    return found


def _covering(form: Space, k: int, algebra: bool) -> Covering | None:
    struck = {p: _struck(form, k, p, powers) for p, powers in _periodic_primes(form.base).items()}
    left, needs_algebra = np.ones(PERIOD_IN_N, np.bool_), not np.any([*struck.values()], axis=0).all()
    if needs_algebra and algebra and (powers := powers_of(form.polynomials[0], k)):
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


def _struck(form: Space, k: int, p: int, powers: Integers) -> Mask:
    struck = np.zeros(PERIOD_IN_N, np.bool_)
    for member in form.polynomials:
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
