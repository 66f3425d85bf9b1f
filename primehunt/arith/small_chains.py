"""Chains of small numbers, finished in one go: side by side in the kernel's lanes, or a few on GMP."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from gmpy2 import f_mod_2exp, mpz, powmod

from primehunt.arith.chains import Chain, Position
from primehunt.arith.engine import ArithmeticFault
from primehunt.arith.small import _kernel
from primehunt.arith.small.backends import LANES, current_backend
from primehunt.arith.small.checked import checked_powers
from primehunt.arith.small.costs import gmp_squaring_seconds, squaring_cost
from primehunt.arith.small.tables import integers_of, stored, table_of, width_for
from primehunt.forms.numbers import Number

# Below this, powmod twice is quicker than setting up an engine and Gerbicz's check.
_GMP_BITS = 400

# From here on a transform wins for any modulus, and a group of lanes would go too long unsaved.
_KERNEL_BITS = 8000

# The time in Python for a call of the kernel, and what its rivals take beyond it for each number.
_SECONDS_PER_CALL = 1.5e-4
_ENGINE_SECONDS_PER_NUMBER = 8e-5
_GMP_SECONDS_PER_NUMBER = 3e-6

# A batch is long enough to hide the cost of its call.
_BATCH_SECONDS = 0.01
_MOST_GROUPS = 32


@dataclass(frozen=True, slots=True)
class SmallRoute:
    numbers: int  # how many it works on at once
    seconds: float  # roughly, for one squaring of them all
    backend: str | None = None  # None stands for GMP
    digits: int = 0

    def __str__(self) -> str:
        return f"schoolbook {self.digits}" if self.backend else "gmp"

    @property
    def label(self) -> str:
        return f"{self.backend} {self}"

    def finish(self, chains: Sequence[Chain], position: Position) -> Position:
        """Runs any count of chains to their end, whatever their shapes. Raises ArithmeticFault."""
        if self.backend:
            values = _finish_in_lanes(self.backend, chains, position)
        else:
            values = _finish_on_gmp(chains, position)
            if values != _finish_on_gmp(chains, position):
                raise ArithmeticFault("two computations differ")
        return Position(values, 0, position.errors)


def choose_small(number: Number, count: int, base: int | mpz, rival_seconds: float) -> SmallRoute | None:
    """A route for `count` numbers up to this one, if it beats `rival_seconds` for a squaring of them all."""
    bits, backend = max(number.bits, 2), current_backend()
    if bits < _GMP_BITS:
        rival = SmallRoute(1, 2 * gmp_squaring_seconds(bits))
        rival_seconds = count * rival.seconds + (count * _GMP_SECONDS_PER_NUMBER - _SECONDS_PER_CALL) / bits
    else:
        rival = None
        rival_seconds += count * _ENGINE_SECONDS_PER_NUMBER / bits
    if not backend or bits > _KERNEL_BITS or base > _kernel.MAX_BASE:
        return rival
    shape = number.modulus
    zero_bits, offset = (shape.n * (mpz(shape.base).bit_scan1() or 0), shape.offset) if shape else (0, 0)
    digits, seconds = squaring_cost(backend, bits, zero_bits, offset, max(int(base), 1), True)
    groups = -(-count // LANES[backend])
    if groups * seconds >= rival_seconds:
        return rival
    groups = min(groups, _MOST_GROUPS, 1 + int(_BATCH_SECONDS / (bits * seconds)))
    return SmallRoute(groups * LANES[backend], groups * seconds, backend, digits)


def one_group(number: Number) -> SmallRoute | None:
    """The kernel's route for one group of lanes, if it takes the number."""
    route = choose_small(number, 1, 3, math.inf)
    return route if route and route.backend else None


def small_squarer(number: Number, route: SmallRoute) -> Callable[[int], None]:
    """Squares a group of copies of the number, so many times."""
    assert route.backend
    moduli = table_of([number.value | 1] * route.numbers, width_for(number.bits))
    ring = _kernel.Ring(route.backend, moduli, 3, True)
    ring.load(0, moduli)
    bases = np.full(route.numbers, 3, np.uint64)
    return lambda count: ring.power(0, bases, np.ones((route.numbers, width_for(count)), np.uint64), count, 0)


def _finish_in_lanes(backend: str, chains: Sequence[Chain], position: Position) -> list[mpz]:
    numbers, steps = [chain.number.value for chain in chains], position.steps_left
    width = width_for(max(numbers).bit_length())
    moduli, starts = table_of(numbers, width), table_of(position.values, width)
    if chains[0].exponent is None:
        # Gerbicz's check does not survive the subtraction.
        ring = _kernel.Ring(backend, moduli, 1, True)
        ring.load(0, starts)
        ring.load(1, table_of([number - 2 for number in numbers], width))
        ring.square(0, steps, 1)
        return integers_of(stored(ring, 0, moduli))
    bases = np.array([int(chain.base) for chain in chains], np.uint64)
    exponents = table_of([f_mod_2exp(chain.exponent or 0, steps) for chain in chains], width_for(steps))
    return integers_of(checked_powers(backend, moduli, starts, bases, exponents, steps))


def _finish_on_gmp(chains: Sequence[Chain], position: Position) -> list[mpz]:
    def finish(chain: Chain, value: mpz) -> mpz:
        modulus, steps = chain.number.value, position.steps_left
        if chain.exponent is None:
            for _ in range(steps):
                value = (value * value - 2) % modulus
            return value
        power = powmod(chain.base, f_mod_2exp(chain.exponent, steps), modulus)
        return power if value == 1 else power * powmod(value, 1 << steps, modulus) % modulus

    return list(map(finish, chains, position.values))
