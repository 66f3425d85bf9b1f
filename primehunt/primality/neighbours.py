"""Proofs from the factors of n-1 (Pratt, Pocklington) or of n+1 (Morrison).

Let n - sign = F*R with F factored and prime to R. An element whose (n - sign)th power is 1, while for each
prime q of F its ((n - sign)/q)th power is not 1 modulo any prime p of n, has an order divisible by F. So
p = 1 (mod F) for powers of a base, and p = ±1 (mod F) for a Lucas sequence. docs/certificates.md has the
three ways from there to a proof: F above the square root of n, a bound on the primes of R, or F above the
cube root.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Literal

import gmpy2
from gmpy2 import mpz

from primehunt.factoring.stages import Parts, Stage, factor_in_stages
from primehunt.forms.numbers import Number
from primehunt.primality.decision import SMALL, by_factor
from primehunt.primality.orders import (
    THRIFTY_FROM_BITS,
    OrderProof,
    is_past_cube_root,
    is_past_square_root,
    product,
)
from primehunt.primality.result import Result, Verdict

NeighbourProof = Literal["pratt", "pocklington", "morrison"]
SIDES: tuple[NeighbourProof, ...] = ("pocklington", "morrison")
LONGEST_SEARCH_BITS = 10_000
"""Of a longer number's neighbours only the small factors are looked for."""

_MAX_TRIAL_BOUND = 1 << 20
_FIRST_PRIMES_TRIED = 256


@lru_cache(maxsize=64)
def proof_from_shape(number: Number) -> OrderProof | None:
    """The proof from the factors that the shape shows, if they are enough. N must be odd and no square."""
    return next(
        filter(None, (_choose(number, each, number.known_primes(_side(each))) for each in SIDES)), None
    )


def proof_from_trial(number: Number) -> OrderProof | None:
    """The same from the factors that trial division finds."""
    n = number.value
    proofs = (_choose(number, each, _trial(n, _side(each)).primes, _trial_bound(n)) for each in SIDES)
    return next(filter(None, proofs), None)


def prove_by_neighbour(
    number: Number,
    method: NeighbourProof,
    stages: Sequence[Stage],
    prove: Callable[[mpz], Result | None],
    run: Callable[[OrderProof], Result] = OrderProof.run,
) -> Result | None:
    """Decides an odd n > 1, or gives None if the stages find too few factors that `prove` can prove."""
    n = number.value
    if gmpy2.is_square(n):
        return by_factor(method, gmpy2.isqrt(n))
    if proof := _choose(number, method, number.known_primes(_side(method))):
        return run(proof)
    bound, proofs = _trial_bound(n), dict[mpz, Result | None]()

    def is_proved(q: mpz) -> bool:
        return (result := proofs[q]) is not None and result.verdict is Verdict.PRIME

    for factors in _possible_primes(n, _side(method), stages):
        usable = [q for q in factors if q not in proofs or is_proved(q)]
        small = [q for q in usable if q < SMALL]
        proof = _choose(number, method, small, bound) or _choose(number, method, usable, bound)
        large = [q for q in proof.primes if q >= SMALL] if proof else []
        proofs |= {q: prove(q) for q in large if q not in proofs}
        if proof and all(map(is_proved, large)):
            result = run(proof)
            earlier = [step for q in large if (each := proofs[q]) for step in each.steps or ()]
            return replace(result, steps=earlier + result.steps) if result.steps else result
    return None


def _possible_primes(n: mpz, side: int, stages: Sequence[Stage]) -> Iterator[list[mpz]]:
    """Ever more factors of n - side. Those below 2^64 are primes."""
    if n.bit_length() <= LONGEST_SEARCH_BITS:
        yield from (list(parts.primes) for parts in factor_in_stages(n - side, _trial_bound(n), stages))
    else:
        parts = _trial(n, side)
        yield [*parts.primes, *(rest for rest in parts.cofactors if rest >= SMALL)]


def _trial_bound(n: mpz) -> int:
    """The primes of a factorial or primorial are all below its length in bits."""
    return min(1 << min(int(n.bit_length()), max(16, int(n.bit_length()).bit_length())), _MAX_TRIAL_BOUND)


@lru_cache(maxsize=8)
def _trial(n: mpz, side: int) -> Parts:
    return next(factor_in_stages(n - side, _trial_bound(n), ()))


def _side(method: NeighbourProof) -> int:
    return -1 if method == "morrison" else 1


def _choose(
    number: Number, method: NeighbourProof, primes: Iterable[int | mpz], bound: int | None = None
) -> OrderProof | None:
    """A proof from few of these primes, if all are enough. No other up to the `bound` divides N - side."""
    ascending = sorted(map(mpz, primes))
    if not ascending:
        return None
    n, side = number.value, _side(method)
    powers: dict[mpz, mpz] = {}

    def proof(chosen: Iterable[mpz], bound: int | None = None) -> OrderProof:
        ordered = tuple(sorted(chosen))
        return OrderProof(number, side, method, ordered, tuple(map(powers.__getitem__, ordered)), bound)

    def worth(q: mpz) -> mpz:
        """The prime 2 rules out the screen's base for half of all numbers, so a long one takes it last."""
        return mpz(0) if q == 2 and side > 0 and n.bit_length() >= THRIFTY_FROM_BITS else powers[q]

    # The first few primes of a factorial make up half of it, and finding a prime's power is not free.
    while len(powers) < len(ascending):
        further = ascending[len(powers) : max(_FIRST_PRIMES_TRIED, 2 * len(powers))]
        powers |= {q: q ** gmpy2.remove(n - side, q)[1] for q in further}
        factored = product(tuple(powers.values()))
        if method != "pratt" and is_past_square_root(factored, n, side):
            chosen, factored = [], mpz(1)
            for q in sorted(powers, key=worth, reverse=True):
                chosen.append(q)
                if is_past_square_root(factored := factored * powers[q], n, side):
                    return proof(chosen)
    if factored == n - side:
        return proof(powers)
    if method == "pratt":
        return None
    if bound and is_past_square_root(factored * bound, n, side):
        return proof(powers, bound)
    return proof(powers) if is_past_cube_root(factored, n) else None
