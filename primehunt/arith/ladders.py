"""The Lucas sequence V_0 = 2, V_1 = p, V_(j+1) = p*V_j - V_(j-1) at any index, in checked stretches."""

import math
from dataclasses import dataclass

from gmpy2 import f_mod_2exp, mpz

from primehunt.arith.chains import Position
from primehunt.arith.deadline import Deadline
from primehunt.arith.engine import Engine
from primehunt.forms.numbers import Number

_LOW, _HIGH, _MINUS_P, _MINUS_TWO = range(4)


@dataclass(frozen=True, slots=True)
class Ladder:
    """V_index(p) modulo a number. A position holds V_j and V_(j+1), where j is index >> steps_left."""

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
