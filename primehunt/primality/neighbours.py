"""Proofs from the factors of n-1 (Pratt, Pocklington) or of n+1 (Morrison).

Let n - sign = F*R with F factored and prime to R. An element whose (n - sign)th power is 1, while for each
prime q of F its ((n - sign)/q)th power is not 1 modulo any prime p of n, has an order divisible by F. So
p = 1 (mod F) for powers of a base, and p = ±1 (mod F) for a Lucas sequence. docs/certificates.md has the
three ways from there to a proof: F above the square root of n, a bound on the primes of R, or F above the
cube root.
"""

from collections.abc import Callable, Iterator, Sequence
from itertools import count
from math import prod
from typing import Literal

import gmpy2
from gmpy2 import mpz

from primehunt.factoring.smooth import lucas_v
from primehunt.factoring.stages import Stage, factor_in_stages
from primehunt.forms.numbers import decimal
from primehunt.primality.decision import SMALL, Decision, Step, by_factor, by_witness
from primehunt.primality.result import Result, Verdict

NeighbourProof = Literal["pratt", "pocklington", "morrison"]
_MAX_TRIAL_BOUND = 1 << 20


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


def prove_by_neighbour(
    n: mpz, method: NeighbourProof, stages: Sequence[Stage], prove: Callable[[mpz], Decision]
) -> Decision | None:
    """Decides an odd n > 1, or gives None if the stages find too few factors that `prove` can prove."""
    if gmpy2.is_square(n):
        return Decision(by_factor(method, gmpy2.isqrt(n)))
    sign = -1 if method == "morrison" else 1
    # The primes of a factorial or primorial are all below its length in bits.
    trial_bound = min(1 << min(n.bit_length(), max(16, n.bit_length().bit_length())), _MAX_TRIAL_BOUND)
    target = _Target(n, sign, trial_bound, method == "pratt")
    proofs: dict[mpz, Decision] = {}
    for parts in factor_in_stages(n - sign, trial_bound, stages):
        usable = {q for q in parts.primes if q not in proofs or proofs[q].result.verdict is Verdict.PRIME}
        primes = target.choose({q for q in usable if q < SMALL}) or target.choose(usable)
        large = [q for q in primes if q >= SMALL]
        proofs |= {q: prove(q) for q in large if q not in proofs}
        if primes and all(proofs[q].result.verdict is Verdict.PRIME for q in large):
            result, step = target.test(method, primes)
            earlier = [earlier for q in large for earlier in proofs[q].steps]
            return Decision(result, (*earlier, step) if result.passed else ())
    return None


class _Target:
    """A number, and the side from which it is to be proved."""

    def __init__(self, n: mpz, sign: int, trial_bound: int, needs_every_factor: bool) -> None:
        self.n, self.sign, self.order = n, sign, n - sign
        self.trial_bound, self.needs_every_factor = trial_bound, needs_every_factor
        self.identity = 1 if sign > 0 else 2

    def choose(self, primes: set[mpz]) -> list[mpz]:
        """Few of these primes whose powers are enough for a proof, or none if all are too few."""
        powers = {q: self.full_power(q) for q in primes}
        chosen, factored = [], mpz(1)
        for q in sorted(primes, key=powers.__getitem__, reverse=True):
            chosen.append(q)
            factored *= powers[q]
            if factored == self.order or (self.is_past_square_root(factored) and not self.needs_every_factor):
                return sorted(chosen)
        enough = self.is_past_square_root(factored * self.trial_bound) or (factored - 1) ** 3 > self.n
        return sorted(chosen) if enough and not self.needs_every_factor else []

    def full_power(self, q: mpz) -> mpz:
        return q ** gmpy2.remove(self.order, q)[1]

    def is_past_square_root(self, modulus: mpz) -> bool:
        return bool((modulus + self.sign) ** 2 > self.n)

    def test(self, method: NeighbourProof, primes: list[mpz]) -> tuple[Result, Step]:
        factored = prod(map(self.full_power, primes), start=mpz(1))
        rest = self.order // factored
        plain = self.is_past_square_root(factored)
        bounded = not plain and self.is_past_square_root(factored * self.trial_bound)
        result = self.find_witness(method, [*primes, rest] if bounded else primes)
        if result.passed and not plain and not bounded and (factor := self.factor_in_base(factored, rest)):
            result = by_factor(method, factor)
        step = {
            "method": "pocklington" if self.sign > 0 else "morrison",
            "number": decimal(self.n),
            "base": str(result.base),
            "factors": [decimal(q) for q in primes],
        }
        return result, step | ({"bound": str(self.trial_bound)} if bounded else {})

    def find_witness(self, method: NeighbourProof, divisors: list[mpz]) -> Result:
        """Looks for one base that serves every divisor; on the way a composite gives itself away."""
        n = self.n
        for base in count(2 if self.sign > 0 else 3):
            # The symbols make the element a non-square of a group of the right order.
            symbols = [(base, -1)] if self.sign > 0 else [(base - 2, 1), (base + 2, -1)]
            if 1 < (common := gmpy2.gcd(symbols[-1][0], n)) < n:
                return by_factor(method, common)
            if any(gmpy2.jacobi(value, n) != symbol for value, symbol in symbols):
                continue
            root = self.power(base % n, self.order // prod(divisors))
            if self.power(root, prod(divisors)) != self.identity:
                return by_witness(method, base)
            gcds = (gmpy2.gcd(power - self.identity, n) for power in self.all_but_one(root, divisors))
            if (common := next((g for g in gcds if g > 1), mpz(1))) != n:
                break
        return Result(Verdict.PRIME, method, base) if common == 1 else by_factor(method, common)

    def all_but_one(self, x: mpz, exponents: list[mpz]) -> Iterator[mpz]:
        """x to the product of all the exponents but one, for each in turn, by halves."""
        if len(exponents) == 1:
            yield x
            return
        low, high = exponents[: len(exponents) // 2], exponents[len(exponents) // 2 :]
        yield from self.all_but_one(self.power(x, prod(high)), low)
        yield from self.all_but_one(self.power(x, prod(low)), high)

    def power(self, x: mpz, exponent: int | mpz) -> mpz:
        return pow(x, exponent, self.n) if self.sign > 0 else lucas_v(x, exponent, self.n)

    def factor_in_base(self, factored: mpz, rest: mpz) -> mpz | None:
        """With F above the cube root a composite is (aF+1)(bF+sign); R's digits in base F give a and b."""
        high, low = divmod(rest, factored)
        for product, total in ((high, low), (high + 1, low - factored)):
            discriminant = total * total - 4 * self.sign * product
            if product and gmpy2.is_square(discriminant):
                return abs((self.sign * total + gmpy2.isqrt(discriminant)) // 2 * factored + 1)
        return None
