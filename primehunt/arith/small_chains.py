"""Powers of numbers too short for a transform. They are finished in one go, and checked by doing it twice."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from gmpy2 import f_mod_2exp, mpz, powmod

from primehunt.arith.chains import Chain, Position
from primehunt.arith.engine import ArithmeticFault
from primehunt.forms.numbers import Number

# Below this, powmod twice is quicker than setting up a transform and Gerbicz's check.
_SMALL_BITS = 400


@dataclass(frozen=True, slots=True)
class SmallRoute:
    numbers: int  # how many it works on at once
    seconds: float  # roughly, for one squaring of them all

    def __str__(self) -> str:
        return "gmp"

    def finish(self, chains: Sequence[Chain], position: Position) -> Position:
        """Runs any count of chains with exponents to their end. Raises ArithmeticFault."""

        def finish(chain: Chain, value: mpz) -> mpz:
            modulus, steps = chain.number.value, position.steps_left
            power = powmod(chain.base, f_mod_2exp(chain.exponent or mpz(0), steps), modulus)
            return power if value == 1 else power * powmod(value, 1 << steps, modulus) % modulus

        first, second = (list(map(finish, chains, position.values)) for _ in range(2))
        if first != second:
            raise ArithmeticFault("two computations differ")
        return Position(first, 0, position.errors)


def choose_small(number: Number, count: int, base: int | mpz, rival_seconds: float) -> SmallRoute | None:
    """A route for `count` numbers up to this one, if it beats `rival_seconds` for a squaring of them all."""
    return SmallRoute(1, 2e-8 + 2.5e-11 * math.pow(number.bits, 1.4)) if number.bits < _SMALL_BITS else None
