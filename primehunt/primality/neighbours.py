"""Proofs from the factors of n-1 (Pratt, Pocklington) or of n+1 (Morrison).

Let n - sign = F*R with F factored and prime to R. An element whose (n - sign)th power is 1, while for each
prime q of F its ((n - sign)/q)th power is not 1 modulo any prime p of n, has an order divisible by F. So
p = 1 (mod F) for powers of a base, and p = ±1 (mod F) for a Lucas sequence. docs/certificates.md has the
three ways from there to a proof: F above the square root of n, a bound on the primes of R, or F above the
cube root.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import count
from typing import Literal

import gmpy2
from gmpy2 import mpz

from primehunt.factoring.stages import Stage, factor_in_stages
from primehunt.forms.numbers import Number
from primehunt.primality.decision import SMALL, by_factor, by_witness
from primehunt.primality.orders import OrderProof, is_past_cube_root, is_past_square_root, product
from primehunt.primality.result import Result, Verdict

NeighbourProof = Literal["pratt", "pocklington", "morrison"]
_MAX_TRIAL_BOUND = 1 << 20
_FIRST_PRIMES_TRIED = 256


def morrison_screen(n: mpz) -> Result:
    """With P^2+4 no square modulo a prime n, V_((n+1)/2)(P, -1) is 0 if n = 3 (mod 4), else a root of -4."""
    if gmpy2.is_square(n):
        return by_factor("morrison", gmpy2.isqrt(n))
    for p in count(1):
        if 1 < (common := gmpy2.gcd(p * p + 4, n)) < n:
            return by_factor("morrison", common)
        if gmpy2.jacobi(p * p + 4, n) == -1:
            break
    v = gmpy2.lucasv_mod(p, -1, (n + 1) >> 1, n)
    residue = v if n % 4 == 3 else (v * v + 4) % n
    return by_witness("morrison", p, residue) if residue else Result(Verdict.PROBABLE_PRIME, "morrison", p)


@lru_cache(maxsize=64)
def proof_from_shape(number: Number) -> OrderProof | None:
    """The proof from the factors that the shape shows, if they are enough. N must be odd and no square."""
    methods: tuple[NeighbourProof, ...] = ("pocklington", "morrison")
    proofs = (_choose(number, method, number.known_primes(_side(method))) for method in methods)
    return next(filter(None, proofs), None)


def prove_by_neighbour(
    number: Number, method: NeighbourProof, stages: Sequence[Stage], prove: Callable[[mpz], Result]
) -> Result | None:
    """Decides an odd n > 1, or gives None if the stages find too few factors that `prove` can prove."""
    n = number.value
    if gmpy2.is_square(n):
        return by_factor(method, gmpy2.isqrt(n))
    # The primes of a factorial or primorial are all below its length in bits.
    bound = min(1 << min(n.bit_length(), max(16, n.bit_length().bit_length())), _MAX_TRIAL_BOUND)
    proofs: dict[mpz, Result] = {}
    for parts in factor_in_stages(n - _side(method), bound, stages):
        usable = [q for q in parts.primes if q not in proofs or proofs[q].verdict is Verdict.PRIME]
        small = [q for q in usable if q < SMALL]
        proof = _choose(number, method, small, bound) or _choose(number, method, usable, bound)
        large = [q for q in proof.primes if q >= SMALL] if proof else []
        proofs |= {q: prove(q) for q in large if q not in proofs}
        if proof and all(proofs[q].verdict is Verdict.PRIME for q in large):
            result = proof.run()
            earlier = [step for q in large for step in proofs[q].steps or ()]
            return replace(result, steps=earlier + result.steps) if result.steps else result
    return None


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

    # The first few primes of a factorial make up half of it, and finding a prime's power is not free.
    while len(powers) < len(ascending):
        further = ascending[len(powers) : max(_FIRST_PRIMES_TRIED, 2 * len(powers))]
        powers |= {q: q ** gmpy2.remove(n - side, q)[1] for q in further}
        factored = product(tuple(powers.values()))
        if method != "pratt" and is_past_square_root(factored, n, side):
            chosen, factored = [], mpz(1)
            for q in sorted(powers, key=powers.__getitem__, reverse=True):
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
