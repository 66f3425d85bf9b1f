"""Chains of squarings and Lucas ladders. Both run in stretches, each of which must pass a check."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from gmpy2 import f_mod_2exp, mpz

from primehunt.arith.engine import Deadline, Engine
from primehunt.forms.numbers import Number

_VALUE, _START, _PRODUCT, _FULL_PRODUCT = range(4)
_ADDEND = 1

LEAST_BLOCKS = 3
"""With fewer, Gerbicz's check would repeat steps of the chain, and any wrong rounding in them."""

_LOW, _HIGH, _MINUS_P, _MINUS_TWO = range(4)


@dataclass(frozen=True, slots=True)
class Chain:
    """`steps` squarings modulo a number, from `start`.

    With an `exponent`, the step after which j are left also multiplies by `base` if bit j of the exponent is
    set, so the chain ends at start^(2^steps) * base^exponent. Without one, each step subtracts 2.
    The start is reduced, and the base is any residue; a small one costs next to nothing.

    A lone power with a `stride` keeps its value whenever the steps left are a multiple of that.
    """

    number: Number
    start: mpz
    steps: int
    base: int | mpz = 1
    exponent: mpz | None = None
    stride: int = 0

    @property
    def exact_steps(self) -> int | None:
        """The steps that its batch must take, or None if further ones at its start would change nothing."""
        return None if self.start == 1 and self.exponent is not None else self.steps


@dataclass(frozen=True, slots=True)
class Position:
    """Where a batch of chains stands, how many faults were repaired, and the `points` kept on the way."""

    values: list[mpz]
    steps_left: int
    errors: int = 0
    points: tuple[mpz, ...] = ()


class Stretch(NamedTuple):
    """The work between two checks: about so many steps, or until the deadline.

    The round-off of all of the first `watched` products is measured, and after that only of a sample.
    """

    steps: int
    deadline: Deadline
    watched: int


def run_stretch(
    engine: Engine, chains: Sequence[Chain], position: Position, steps: int, deadline: Deadline
) -> Position:
    """Goes on for about `steps` steps, or until the deadline. Raises ArithmeticFault."""
    block = max(1, min(math.isqrt(int(engine.block_cost * steps)), steps // LEAST_BLOCKS))
    engine.load(_VALUE, position.values)
    run = _run_lucas if chains[0].exponent is None else _run_powers
    return run(engine, chains, position, block, position.steps_left - steps, deadline)


def _run_lucas(
    engine: Engine, chains: Sequence[Chain], position: Position, block: int, goal: int, deadline: Deadline
) -> Position:
    """Gerbicz's check does not survive the subtraction, so only round-off is watched here."""
    engine.load(_ADDEND, [chain.number.value - 2 for chain in chains])
    left = position.steps_left
    while True:
        count = min(block, left)
        engine.square(_VALUE, count, _ADDEND)
        left -= count
        if left <= goal or deadline.passed():
            return Position(engine.read(_VALUE), left, position.errors)


def _run_powers(
    engine: Engine, chains: Sequence[Chain], position: Position, block: int, goal: int, deadline: Deadline
) -> Position:
    """Gerbicz's check, with Li's extension to any exponent.

    Let x_0 be the start and x_1 ... x_m the values after each block, where the first block has r steps and
    the others l, and block t multiplies by base^e_t. With d = x_1 * ... * x_(m-1), multiplying the m
    recurrences together gives

        d * x_m = (d^(2^(l-r)) * x_0)^(2^r) * base^(e_1 + ... + e_m),

    whose right side takes l squarings and shares no step with the chain.
    """
    bases = [chain.base for chain in chains]
    exponents = [chain.exponent or mpz(0) for chain in chains]
    lowest_set_bit = min(
        exponent.bit_scan1() or 0 if exponent else position.steps_left for exponent in exponents
    )
    engine.load(_START, position.values)
    engine.load(_PRODUCT, [mpz(1)] * len(chains))
    sums = [mpz(0)] * len(chains)
    left = position.steps_left
    count = first_count = (left - 1) % block + 1
    stride, points = chains[0].stride, list[mpz]()
    for blocks in itertools.count(1):
        end = left - count
        while left > end:  # a block is cut where a point is to be kept
            stop = max(end, (left - 1) // stride * stride) if stride else end
            if left <= lowest_set_bit:
                engine.square(_VALUE, left - stop)
            else:
                parts = [f_mod_2exp(exponent >> stop, left - stop) for exponent in exponents]
                sums = [total + (part << stop - end) for total, part in zip(sums, parts, strict=True)]
                engine.power(_VALUE, left - stop, bases, parts)
            if stride and stop % stride == 0:
                points += engine.read(_VALUE)
            left = stop
        count = block
        if left <= goal or (blocks >= LEAST_BLOCKS and deadline.passed()):
            break
        engine.multiply(_PRODUCT, _PRODUCT, _VALUE)

    # Read first: a fault after this point can then only fail the check.
    values = engine.read(_VALUE)
    engine.watch(block)  # factors of 1 in d could still make it repeat steps of the chain
    engine.multiply(_FULL_PRODUCT, _PRODUCT, _VALUE)
    if any(overflows := [total >> block for total in sums]):
        moduli = (chain.number.value for chain in chains)
        engine.load(_VALUE, list(map(_short_power, bases, overflows, moduli)))
        engine.multiply(_PRODUCT, _PRODUCT, _VALUE)
    engine.power(
        _PRODUCT, block - first_count, bases, [f_mod_2exp(total, block) >> first_count for total in sums]
    )
    engine.multiply(_PRODUCT, _PRODUCT, _START)
    engine.power(_PRODUCT, first_count, bases, [f_mod_2exp(total, first_count) for total in sums])
    expected = engine.read(_PRODUCT)
    # A value wiped to zero would satisfy the equation.
    lanes = zip(expected, chains, position.values, strict=True)
    wiped = any(not (value or _may_vanish(chain, start)) for value, chain, start in lanes)
    if engine.read(_FULL_PRODUCT) != expected or wiped:
        raise engine.fault("Gerbicz's check failed", values + expected)
    return Position(values, left, position.errors, (*position.points, *points))


def _short_power(base: int | mpz, exponent: mpz, modulus: mpz) -> mpz:
    """A power that stays below a long modulus is far cheaper without GMP's modular set-up."""
    if base.bit_length() * exponent < modulus.bit_length():
        return mpz(base) ** int(exponent)
    return pow(mpz(base), exponent, modulus)


def _may_vanish(chain: Chain, start: mpz) -> bool:
    """Whether every prime of the number divides the start or the base."""
    modulus = chain.number.value
    return not pow(start * chain.base, modulus.bit_length(), modulus)


@dataclass(frozen=True, slots=True)
class Ladder:
    """A computation of V_index(p) modulo a number, where V_0 = 2, V_1 = p and V_(j+1) = p*V_j - V_(j-1).

    Its position holds V_j and V_(j+1), where j is index >> steps_left.
    """

    number: Number
    p: int | mpz
    index: mpz

    @property
    def steps(self) -> int:
        return int(self.index.bit_length())

    @property
    def start(self) -> Position:
        modulus = self.number.value
        return Position([2 % modulus, self.p % modulus], self.steps)


def climb_stretch(
    engine: Engine, ladder: Ladder, position: Position, steps: int, deadline: Deadline
) -> Position:
    """Goes on for about `steps` steps, or until the deadline. Raises ArithmeticFault.

    Neighbours x, y in the sequence have x^2 - p*x*y + y^2 = 4 - p^2. A step takes them to x^2 - 2 and
    x*y - p, which multiplies any difference between the two sides by x^2. So a fault still shows at the end.
    """
    modulus, p = ladder.number.value, ladder.p
    for register, value in enumerate((*position.values, -p, -2)):
        engine.load(register, [value % modulus])
    left, block = position.steps_left, math.isqrt(steps)
    while True:
        count = min(block, left)
        left -= count
        engine.climb(_LOW, _HIGH, count, f_mod_2exp(ladder.index >> left, count), _MINUS_P, _MINUS_TWO)
        if left <= position.steps_left - steps or deadline.passed():
            break
    (x,), (y,) = engine.read(_LOW), engine.read(_HIGH)
    if (x * (x - p * y) + y * y + p * p - 4) % modulus:
        raise engine.fault("the check of a Lucas sequence failed", [x, y])
    return Position([x, y], left, position.errors)
