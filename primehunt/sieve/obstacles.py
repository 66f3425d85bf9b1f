"""Divisors that every candidate of a row shares, and the refusal of ranges that can hold no find."""

from collections.abc import Iterator
from itertools import takewhile

import gmpy2
from gmpy2 import mpz

from primehunt.errors import InputError
from primehunt.forms.candidates import CandidateRange, Candidates
from primehunt.forms.expression import abbreviate
from primehunt.forms.numbers import decimal
from primehunt.forms.patterns import Form, FormError, Member
from primehunt.sieve.kernel import primes_up_to

PERIOD_IN_N = 720
"""A multiple of the order of a base modulo the primes that make up its usual covering sets."""


def require_primes_possible(candidates: Candidates) -> None:
    """Raises InputError if the pattern or the progression of k gives every candidate a composite member."""
    _require_admissible(candidates.form, candidates.n_first)
    # One k is no progression, and whether it is prime is the user's question.
    if isinstance(candidates, CandidateRange) and candidates.k_count > 1:
        if candidates.form.is_geometric:
            _require_no_fixed_divisor(candidates)
        elif candidates.k_first % 2 > candidates.k_step % 2:
            raise InputError("an odd k gives the fixed divisor 2; start at an even k, or change k_step")


def _require_admissible(form: Form, n_first: int) -> None:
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


def step_modulus(candidates: CandidateRange) -> int:
    """The part of k_step whose effect on all n shows within the first `PERIOD_IN_N` of them."""
    if candidates.n_count <= PERIOD_IN_N:
        return candidates.k_step
    base = mpz(candidates.form.base)
    return int(gmpy2.gcd(candidates.k_step, base * (base**PERIOD_IN_N - 1)))


def fixed_divisors(candidates: CandidateRange) -> Iterator[tuple[int, Iterator[tuple[Member, int]]]]:
    """Each of the first n, with each member that has a divisor of k_step for every k, and that divisor."""
    modulus, form = mpz(step_modulus(candidates)), candidates.form
    factor = candidates.k_first % modulus * form.multiplier.value % modulus

    def at(n: int) -> Iterator[tuple[Member, int]]:
        for member in form.members:
            term = (factor << member.doublings) * pow(form.base, n + member.shift, modulus) % modulus
            if (divisor := gmpy2.gcd(term**member.power + member.offset, modulus)) > 1:
                yield member, int(divisor)

    return ((n, at(n)) for n in range(candidates.n_first, candidates.n_last + 1)[:PERIOD_IN_N])


def _is_prime_itself(candidates: Candidates, n: int, member: Member, divisor: int) -> bool:
    readings = takewhile(lambda reading: reading[1] >= n, member.readings(mpz(divisor)))
    is_a_member = any(at == n and candidates.column_of(k) is not None for k, at in readings)
    return is_a_member and bool(gmpy2.is_prime(divisor))
