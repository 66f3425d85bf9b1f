"""The Fermat, Miller–Rabin, Proth and Lucas–Lehmer–Riesel tests, each as a chain of squarings."""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal

import gmpy2
from gmpy2 import mpz

from primehunt.arith import runner
from primehunt.arith.chains import Chain, Position
from primehunt.arith.engine import Modulus
from primehunt.arith.routes import Arithmetic, batches
from primehunt.arith.runner import run_chains, start_of
from primehunt.errors import InputError
from primehunt.forms.numbers import Number
from primehunt.forms.shapes import binary_shape
from primehunt.primality.checkpoints import pack_chain, unpack_chain
from primehunt.primality.residues import in_its_ring, ring_for
from primehunt.primality.result import RES64_MASK, Progress, Result, Verdict

ChainMethod = Literal["fermat", "miller-rabin", "proth", "llr"]

SCREEN_BASE = 3

# Miller–Rabin must see the chain reach 1. Its last steps are taken one by one, which shows that for all
# but one prime in 2^(_LAST_STEPS - 1).
_LAST_STEPS = 8

_EVEN_RESIDUES_TO_BITS = 10_000  # no ring takes an even number
_LONGEST_K_ON_GMP = 256


def proof_method(number: Number) -> Literal["proth", "llr"] | None:
    """Names the theorem that proves a number with one chain; None if neither Proth's nor Riesel's applies."""
    if (shape := binary_shape(number)) is None:
        return None
    return "proth" if shape.offset > 0 else "llr"


@dataclass(frozen=True, slots=True)
class ChainTest:
    chain: Chain
    conclude: Callable[[mpz], Result]  # from the chain's last value

    def result(self, last_value: mpz, errors: int) -> Result:
        result = self.conclude(last_value)
        return replace(result, errors=errors) if errors else result


def prepare(number: Number, method: ChainMethod) -> ChainTest | Result:
    """Sets a test up, or gives its result if that is plain without any squaring."""
    if method in ("fermat", "miller-rabin"):
        return _prepare_screen(number, method)
    if proof_method(number) != method:
        shape = "k*2^n+1" if method == "proth" else "k*2^n-1"
        raise InputError(f"{method} does not apply to {number}: it needs {shape} with k < 2^n and n >= 3")
    return _prepare_proth(number) if method == "proth" else _prepare_llr(number)


def _power_chain(number: Number, base: int, exponent: mpz) -> Chain:
    return Chain(ring_for(number), mpz(1), exponent.bit_length(), base, exponent)


def _composite(method: ChainMethod, base: int, residue: mpz) -> Result:
    return Result(Verdict.COMPOSITE, method, base, int(residue & RES64_MASK))


def _screened(method: ChainMethod, fermat_residue: mpz, is_strong: Callable[[], bool]) -> Result:
    if fermat_residue == 1 and (method == "fermat" or is_strong()):
        return Result(Verdict.PROBABLE_PRIME, method, SCREEN_BASE)
    return _composite(method, SCREEN_BASE, fermat_residue)


def _prepare_screen(number: Number, method: ChainMethod) -> ChainTest | Result:
    value = number.value
    if value <= SCREEN_BASE:
        return Result(Verdict.PROBABLE_PRIME if value > 1 else Verdict.COMPOSITE, method, SCREEN_BASE)
    if value % 2 == 0:
        if value.bit_length() > _EVEN_RESIDUES_TO_BITS:
            return Result(Verdict.COMPOSITE, method, factor=2)
        return _screened(method, pow(SCREEN_BASE, value - 1, value), lambda: True)
    shape = binary_shape(number) or number.modulus
    is_riesel = shape is not None and (shape.base, shape.offset) == (2, -1)
    return _screen_chain(number, method, is_riesel)


def screen_by_value(number: Number) -> ChainTest:
    """The Miller–Rabin screen of an odd number above 3, by a chain that does not depend on its spelling."""
    return _screen_chain(number, "miller-rabin", from_n_plus_one=True)


def _screen_chain(number: Number, method: ChainMethod, from_n_plus_one: bool) -> ChainTest:
    value = number.value
    if from_n_plus_one and value % 4 == 3 and value % SCREEN_BASE:
        chain = _power_chain(number, SCREEN_BASE, (value + 1) >> 1)
        return ChainTest(chain, partial(_conclude_from_n_plus_one, number, method))
    last_steps = min(_LAST_STEPS, _twos(value - 1))
    chain = _power_chain(number, SCREEN_BASE, (value - 1) >> last_steps)
    return ChainTest(chain, partial(_conclude_from_n_minus_one, number, method, last_steps))


def _twos(value: mpz) -> int:
    return value.bit_scan1() or 0


def _conclude_from_n_plus_one(number: Number, method: ChainMethod, half_power: mpz) -> Result:
    """The bits of N+1 are nearly all zero. From 3^((N+1)/2) = 3 * 3^((N-1)/2), where (N-1)/2 is odd."""
    modulus = Modulus(number)
    half_power %= modulus.value
    residue = gmpy2.divm(modulus.reduce(half_power * half_power), SCREEN_BASE**2, modulus.value)
    return _screened(method, residue, lambda: half_power in (SCREEN_BASE, modulus.value - SCREEN_BASE))


def _conclude_from_n_minus_one(number: Number, method: ChainMethod, steps_left: int, power: mpz) -> Result:
    modulus = Modulus(number)
    residue = power = power % modulus.value
    for _ in range(steps_left):
        residue = modulus.reduce(residue * residue)
    return _screened(method, residue, partial(_reaches_one_through_minus_one, number, steps_left, power))


def _reaches_one_through_minus_one(number: Number, steps_left: int, power: mpz) -> bool:
    """For a number with 3^(N-1) = 1, given power = 3^((N-1)/2^steps_left)."""
    modulus = Modulus(number)
    minus_one = modulus.value - 1
    while power == 1:
        if steps_left == _twos(minus_one):
            return True
        steps_left = min(_LAST_STEPS * steps_left, _twos(minus_one))
        power = runner.power(ring_for(number), SCREEN_BASE, minus_one >> steps_left).value % modulus.value
    for _ in range(steps_left):
        if power == minus_one:
            return True
        power = modulus.reduce(power * power)
    return False


def _proved(method: ChainMethod, base: int, residue: mpz) -> Result:
    return _composite(method, base, residue) if residue else Result(Verdict.PRIME, method, base)


def _prepare_proth(number: Number) -> ChainTest | Result:
    """Proth: if (a|N) = -1, N is prime exactly when a^((N-1)/2) = -1. A square has no such a."""
    value = number.value
    if gmpy2.is_square(value):
        return Result(Verdict.COMPOSITE, "proth", factor=int(gmpy2.isqrt(value)))
    base = 3
    while (symbol := gmpy2.jacobi(base, value)) == 1:
        base = int(gmpy2.next_prime(base))
    if symbol == 0:
        return Result(Verdict.COMPOSITE, "proth", factor=base)
    chain = _power_chain(number, base, value >> 1)
    return ChainTest(chain, lambda power: _proved("proth", base, (power + 1) % value))


def _prepare_llr(number: Number) -> ChainTest | Result:
    """Riesel: from u = V_k(v), N is prime exactly when n-2 steps of u^2-2 end at 0.

    Rödseth's condition on v is (v-2|N) = 1 and (v+2|N) = -1. Unless 3 divides k or N, 4 meets it.
    """
    value = number.value
    n = _twos(value + 1)
    k = (value + 1) >> n
    for v in itertools.count(4 if k % 3 else 3):
        if 1 < (divisor := gmpy2.gcd(v * v - 4, value)) < value:
            return Result(Verdict.COMPOSITE, "llr", factor=int(divisor))
        if gmpy2.jacobi(v - 2, value) == 1 and gmpy2.jacobi(v + 2, value) == -1:
            break
    if k.bit_length() <= _LONGEST_K_ON_GMP:
        start = _lucas_v(v, int(k), Modulus(number))
    else:
        start = runner.lucas_v(number, v, k).value
    return ChainTest(Chain(number, start, n - 2), partial(_proved, "llr", v))


def _lucas_v(v: int, index: int, modulus: Modulus) -> mpz:
    """V_index(v), by V_2m = V_m^2 - 2 and V_(2m+1) = V_m * V_(m+1) - v."""
    low, high = mpz(2), mpz(v)
    for bit in f"{index:b}":
        middle = modulus.reduce(low * high - v)
        if bit == "1":
            low, high = middle, modulus.reduce(high * high - 2)
        else:
            low, high = modulus.reduce(low * low - 2), middle
    return low


def run_tests(
    numbers: Sequence[Number], method: ChainMethod, arithmetic: Arithmetic = "fast"
) -> list[Result]:
    """Tests any mix of numbers, in batches where they can share a ring, and gives the results in order.

    `fermat` and `miller-rabin` are to base 3. They take every number, and never say PRIME. `proth` and `llr`
    raise InputError unless `proof_method(number)` names them.

    No check covers the chain of `llr`. A fault will not bring it to 0 by chance, so its PRIME stands. Its
    COMPOSITE is for the examination to repeat.
    """
    prepared = [prepare(number, method) for number in numbers]
    results = {place: test for place, test in enumerate(prepared) if isinstance(test, Result)}
    tests = [(place, test) for place, test in enumerate(prepared) if isinstance(test, ChainTest)]
    for batch in batches([test.chain for _, test in tests], arithmetic):
        chains = [tests[each][1].chain for each in batch]
        end = run_chains(chains, start_of(chains), arithmetic)
        for each, value in zip(batch, end.values, strict=True):
            place, test = tests[each]
            errors = end.errors if each == batch[0] else 0  # a batch's faults count once
            results[place] = test.result(value, errors)
    return [results[index] for index in range(len(numbers))]


def advance(
    number: Number,
    method: ChainMethod,
    checkpoint: bytes | None,
    seconds: float,
    arithmetic: Arithmetic = "fast",
) -> Result | Progress:
    """Runs one test for about `seconds` (at least one checked stretch), from a checkpoint or from the start.

    Raises CheckpointError for a checkpoint that it cannot trust; pass an older one or None then.
    """
    test = prepare(number, method)
    if isinstance(test, Result):
        return test

    def unpack(ring: Number) -> tuple[Chain, Position]:
        chain = replace(test.chain, number=ring)
        return chain, unpack_chain(number, chain, method, checkpoint)

    chain, position = unpack(number) if test.chain.number == number else in_its_ring(number, unpack)
    end = run_chains([chain], position, arithmetic, seconds)
    if not end.steps_left:
        return test.result(end.values[0], end.errors)
    return Progress(pack_chain(number, chain, method, end), chain.steps - end.steps_left, chain.steps)
