"""Proofs from the factors of N-1 (Pratt, Pocklington) or of N+1 (Morrison).

For N-1 the element is a base, and for N+1 it is the v of a Lucas sequence, where V_m stands for the mth
power. One long power takes it to the cofactor of all the divisors. A tree of short ones then leaves out
each divisor in turn, and what is left must be the identity modulo no prime of N.

Let n - sign = F*R with F factored and prime to R. An element whose (n - sign)th power is 1, while for each
prime q of F its ((n - sign)/q)th power is not 1 modulo any prime p of n, has an order divisible by F. So
p = 1 (mod F) for powers of a base, and p = ±1 (mod F) for a Lucas sequence. docs/certificates.md has the
three ways from there to a proof: F above the square root of n, a bound on the primes of R, or F above the
cube root.
"""

import math
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from itertools import count
from typing import Literal, NamedTuple

import gmpy2
from gmpy2 import mpz

from primehunt.arith.chains import Chain, Ladder, Position
from primehunt.arith.routes import Arithmetic, engine_routes, has_transform
from primehunt.arith.runner import run_chains, run_ladder, run_tree, start_of
from primehunt.arith.trees import MOST_LEAVES, Tree, product
from primehunt.factoring.classical import lucas_v
from primehunt.factoring.stages import Parts, Stage, factor_in_stages
from primehunt.forms.numbers import Number, decimal
from primehunt.primality.chain_tests import SCREEN_BASE
from primehunt.primality.checkpoints import pack_powers, position_from_json, position_to_json, unpack_powers
from primehunt.primality.residues import in_its_ring, ring_for
from primehunt.primality.result import SMALL, Progress, Result, Verdict, by_factor, by_witness

LONG_PROOF_BITS = 3000
"""A longer number saves on long powers: it begins with the screen's base, and does without a prime that a
base fails if the others are enough."""

# Less work than this, in products times bits, is done before an engine is set up.
_LEAST_ENGINE_WORK = 100_000

# A whole tree cannot pause, so it is cut until it takes about the time given, within these limits.
_TREE_SECONDS = (0.02, 20.0)
_LEAST_TREE_LEAVES = 4
_FAILURES_IN_A_TREE = 0.3  # a base fails the prime q once in q times, and a tree with such a leaf is cut up
_RESERVE_PRIMES = 4  # beyond the cube root, in case the base fails some

NeighbourProof = Literal["pratt", "pocklington", "morrison"]
SIDES: tuple[NeighbourProof, ...] = ("pocklington", "morrison")
LONGEST_SEARCH_BITS = 10_000
"""Of a longer number's neighbours only the small factors are looked for."""

_MAX_TRIAL_BOUND = 1 << 20
_FIRST_PRIMES_TRIED = 256


class _Power(NamedTuple):
    """Raises x to the divisors from `first` to `last`, but for those from `low` to `high`.

    The first power of all has `first` = -1, and raises the base to all of N - side but those.
    """

    x: mpz
    first: int
    last: int
    low: int
    high: int


@dataclass
class _State:
    """How far a proof has come.

    `pending` is a stack of powers, and `position` is how far its top has come. `spared` lists the primes for
    which this base gave no witness, or none was sought. The proof does without them if the others are enough.
    """

    base: int
    pending: list[_Power]
    spared: list[int] = field(default_factory=list)
    position: Position | None = None
    done: int = 0
    errors: int = 0


@dataclass(frozen=True)
class OrderProof:
    """A proof from the `primes` of N - side, whose full powers are `powers`. N is odd and no square.

    With a `bound`, the rest of N - side has no prime up to it. A `ring` overrides `ring_for`.
    """

    number: Number
    side: int
    method: str
    primes: tuple[mpz, ...]
    powers: tuple[mpz, ...]
    bound: int | None = None
    ring: Number | None = None

    @cached_property
    def _n(self) -> mpz:
        return self.number.value

    @cached_property
    def _ring(self) -> Number:
        return self.ring or ring_for(self.number)

    @cached_property
    def _divisors(self) -> tuple[mpz, ...]:
        return (*self.primes, (self._n - self.side) // product(self.powers)) if self.bound else self.primes

    @cached_property
    def _least_needed(self) -> int:
        """The place of the first prime that the tree takes. Of a primorial's it needs only the greatest."""
        low, factored = len(self.primes), mpz(1)
        if not self._may_spare or product(self.primes) ** 2 < product(self.powers):
            return 0
        while low and not is_past_cube_root(factored, self._n):
            low -= 1
            factored *= self.powers[low]
        return max(0, low - _RESERVE_PRIMES)

    @cached_property
    def bits_of_work(self) -> int:
        """The lengths of all the exponents together."""
        needed = self._divisors[self._least_needed :]
        return int(self._n.bit_length() + (1 + (len(needed) - 1).bit_length()) * product(needed).bit_length())

    @property
    def _may_spare(self) -> bool:
        return self._is_long and not self.bound and self.method != "pratt"

    @cached_property
    def _is_long(self) -> bool:
        return bool(self._n.bit_length() >= LONG_PROOF_BITS)

    @property
    def _start(self) -> _State | Result:
        return self._begin(2 if self.side > 0 and not self._is_long else SCREEN_BASE, 0)

    @property
    def includes_screen(self) -> bool:
        """Whether it first finds the Fermat residue that a screen would give."""
        start = self._start if self.side > 0 and self._is_long else None
        return isinstance(start, _State) and start.base == SCREEN_BASE

    def run(self, arithmetic: Arithmetic = "fast") -> Result:
        outcome = self.advance(None, math.inf, arithmetic)
        assert isinstance(outcome, Result)
        return outcome

    def advance(self, checkpoint: bytes | None, seconds: float, arithmetic: Arithmetic) -> Result | Progress:
        """Works for about `seconds`. Raises CheckpointError for a checkpoint that it cannot trust."""

        def unpack(ring: Number) -> tuple[OrderProof, _State | Result]:
            proof = self if ring == self._ring else replace(self, ring=ring)
            return proof, proof._start if checkpoint is None else proof._unpack(checkpoint)

        deadline = time.monotonic() + seconds
        proof, state = in_its_ring(self.number, unpack)
        return proof._go_on(state, deadline, arithmetic)

    def _go_on(self, state: _State | Result, deadline: float, arithmetic: Arithmetic) -> Result | Progress:
        while isinstance(state, _State):
            state = self._step(state, max(0.0, deadline - time.monotonic()), arithmetic)
            if isinstance(state, _State) and time.monotonic() > deadline:
                partly = self._exponent(state.pending[-1]).bit_length() if state.position else 0
                done = state.done + (partly - state.position.steps_left if state.position else 0)
                return Progress(self._pack(state), done, max(done + 1, self.bits_of_work))
        return state

    def _begin(self, least_base: int, errors: int) -> _State | Result:
        """The symbols make the element a non-square of a group of the right order."""
        any_base_may_do = self.side > 0 and self._is_long and 2 not in self.primes
        for base in count(least_base):
            symbol = gmpy2.jacobi(base if self.side > 0 else base + 2, self._n)
            if symbol == 0 and (common := gmpy2.gcd(base + 1 - self.side, self._n)) < self._n:
                return by_factor(self.method, common, errors)
            if any_base_may_do and not gmpy2.is_power(base):
                break
            if symbol == -1 and (self.side > 0 or gmpy2.jacobi(base - 2, self._n) == 1):
                break
        first = _Power(base % self._n, -1, -1, self._least_needed, len(self._divisors))
        return _State(base, [first], list(range(first.low)), errors=errors)

    def _exponent(self, power: _Power) -> mpz:
        divisors = self._divisors
        if power.first < 0:
            return (self._n - self.side) // product(divisors[power.low : power.high])
        return product((*divisors[power.first : power.low], *divisors[power.high : power.last]))

    def _step(self, state: _State, seconds: float, arithmetic: Arithmetic) -> _State | Result:
        x, first, _, low, high = state.pending[-1]
        exponent = self._exponent(state.pending[-1])
        reached = self._raise(x, exponent, state.position, seconds, arithmetic)
        state.errors += reached.errors
        if reached.steps_left:
            state.position = Position(reached.values, reached.steps_left)
            return state
        state.pending.pop()
        state.position, state.done = None, state.done + exponent.bit_length()
        x, identity = reached.values[0] % self._n, 1 if self.side > 0 else 2
        if high - low > 1 and first < 0:  # a composite fails the second of these, before the tree
            state.pending += [_Power(x, low, high, low, high), _Power(x, low, high, low, low)]
        elif high - low > 1:
            if not self._witness_all(state, x, self._divisors[low:high], seconds, arithmetic):
                middle = (low + high) // 2
                state.pending += [_Power(x, low, high, middle, high), _Power(x, low, high, low, middle)]
        elif high == low:
            if x != identity:
                is_fermat_residue = self.side > 0 and self._is_long
                return by_witness(self.method, state.base, x if is_fermat_residue else None, state.errors)
        elif x == identity:
            state.spared.append(low)
            if not self._can_spare(state.spared):
                return self._begin(state.base + 1, state.errors)
        elif (common := gmpy2.gcd(x - identity, self._n)) > 1:
            return by_factor(self.method, common, state.errors)
        else:
            state.pending.append(_Power(x, low, high, low, low))
        return state if state.pending else self._conclude(state)

    def _witness_all(
        self, state: _State, x: mpz, divisors: tuple[mpz, ...], seconds: float, arithmetic: Arithmetic
    ) -> bool:
        """Tries to settle these divisors with one whole tree, and tells whether the base suits them all."""
        most_leaves = min(MOST_LEAVES, _FAILURES_IN_A_TREE * min(divisors[0], MOST_LEAVES**2))
        if not (has_transform(self._ring, arithmetic) and _LEAST_TREE_LEAVES <= len(divisors) <= most_leaves):
            return False
        tree = Tree(self._ring, self._n, x, divisors, self.side < 0)
        needed = tree.steps * next(engine_routes(self._ring, 1, arithmetic)).seconds * (1 + tree.is_lucas)
        if needed > min(max(seconds, _TREE_SECONDS[0]), _TREE_SECONDS[1]):
            return False
        end = run_tree(tree, arithmetic)
        state.errors += end.errors
        if gmpy2.gcd(end.values[0], self._n) > 1:
            return False
        state.done += tree.steps
        return True

    def _raise(
        self, x: mpz, exponent: mpz, position: Position | None, seconds: float, arithmetic: Arithmetic
    ) -> Position:
        """A fault in an unchecked power is found too: each branch of the tree must end at the identity."""
        bits = self._n.bit_length()
        is_brief = bits * exponent.bit_length() < _LEAST_ENGINE_WORK
        if position is None and (is_brief or not (self._is_long or has_transform(self._ring, arithmetic))):
            return Position(
                [pow(x, exponent, self._n) if self.side > 0 else lucas_v(x, exponent, self._n)], 0
            )
        if self.side < 0:
            ladder = Ladder(self._ring, x, exponent)
            return run_ladder(ladder, position or ladder.start, arithmetic, seconds)
        chains = [Chain(self._ring, mpz(1), exponent.bit_length(), x, exponent)]
        return run_chains(chains, position or start_of(chains), arithmetic, seconds)

    def _factored(self, spared: list[int]) -> mpz:
        return product(self.powers) // product([self.powers[place] for place in spared])

    def _can_spare(self, spared: list[int]) -> bool:
        return self._may_spare and is_past_cube_root(self._factored(spared), self._n)

    def _conclude(self, state: _State) -> Result:
        factored = self._factored(state.spared)
        needs_digits = not (self.bound or is_past_square_root(factored, self._n, self.side))
        if needs_digits and (factor := self._factor_in_base(factored)):
            return by_factor(self.method, factor, state.errors)
        step = {
            "method": "pocklington" if self.side > 0 else "morrison",
            "number": str(self.number),
            "base": str(state.base),
            "factors": [decimal(q) for place, q in enumerate(self.primes) if place not in state.spared],
        } | ({"bound": str(self.bound)} if self.bound else {})
        return Result(Verdict.PRIME, self.method, state.base, errors=state.errors, steps=[step])

    def _factor_in_base(self, factored: mpz) -> mpz | None:
        """With F above the cube root a composite is (aF+1)(bF+side); R's digits in base F give a and b."""
        high, low = divmod((self._n - self.side) // factored, factored)
        for both, total in ((high, low), (high + 1, low - factored)):
            discriminant = total * total - 4 * self.side * both
            if both and gmpy2.is_square(discriminant):
                return abs((self.side * total + gmpy2.isqrt(discriminant)) // 2 * factored + 1)
        return None

    def _subject(self) -> str:
        return " ".join(f"{value:x}" for value in (self._n, self._ring.value, self.side, *self._divisors))

    def _pack(self, state: _State) -> bytes:
        pending = [(f"{power.x:x}", *power[1:]) for power in state.pending]
        position = state.position and position_to_json(state.position)
        return pack_powers(self._subject(), vars(state) | {"pending": pending, "position": position})

    def _unpack(self, checkpoint: bytes) -> _State:
        fields = unpack_powers(self._subject(), checkpoint)
        fields["pending"] = [_Power(mpz(x, 16), *rest) for x, *rest in fields["pending"]]
        fields["position"] = fields["position"] and position_from_json(*fields["position"])
        return _State(**fields)


def is_past_square_root(factored: mpz, n: mpz, side: int) -> bool:
    return 2 * factored.bit_length() >= n.bit_length() - 2 and bool((factored + side) ** 2 > n)


def is_past_cube_root(factored: mpz, n: mpz) -> bool:
    return 3 * factored.bit_length() >= n.bit_length() and bool((factored - 1) ** 3 > n)


def proof_from_shape(number: Number) -> OrderProof | None:
    """The proof from the factors that the shape shows, if they are enough. N must be odd and no square."""
    return (_few_proofs if number.bits >= LONG_PROOF_BITS else _many_proofs)(number)


def _proof_from_shape(number: Number) -> OrderProof | None:
    return next(
        filter(None, (_choose(number, each, number.known_primes(_side(each))) for each in SIDES)), None
    )


# Each step of an examination asks again, and short numbers go through those steps by the thousand.
_few_proofs, _many_proofs = (lru_cache(maxsize=size)(_proof_from_shape) for size in (64, 4096))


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
        return mpz(0) if q == 2 and side > 0 and n.bit_length() >= LONG_PROOF_BITS else powers[q]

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
