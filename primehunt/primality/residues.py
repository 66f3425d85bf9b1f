"""Powers and Lucas sequences for tests that are written as plain functions, yet can pause.

When time runs out, the function is left by an exception. The next slice calls it again, and the powers that
it had already asked for come from the checkpoint.
"""

import math
import time
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache, partial
from typing import TypeVar

from gmpy2 import mpz

from primehunt.arith.chains import Chain, Ladder, Position
from primehunt.arith.routes import Arithmetic, quicker_modulus
from primehunt.arith.runner import run_chains, run_ladder, start_of
from primehunt.forms.numbers import Number, PlainNumber
from primehunt.primality.checkpoints import (
    CheckpointError,
    pack_powers,
    position_from_json,
    position_to_json,
    unpack_powers,
)
from primehunt.primality.result import Progress, Result

T = TypeVar("T")

SHORT_BITS = 2000
"""Up to here one power by GMP is about as quick as setting up a checked chain."""


@lru_cache(maxsize=64)
def ring_for(number: Number) -> Number:
    """The modulus to square in: the number, or a multiple of it if that is quicker.

    A checkpoint belongs to its modulus, so the choice must not depend on the CPU or its tuning.
    """
    if number.bits < SHORT_BITS or not number.multiples:
        return number
    return quicker_modulus(number, *number.multiples)


def in_its_ring(number: Number, resume: Callable[[Number], T]) -> T:
    """Resumes a computation in `ring_for` the number, or modulo the number if its checkpoint was made so."""
    try:
        return resume(ring_for(number))
    except CheckpointError:
        if ring_for(number) == number:
            raise
        return resume(number)


class _OutOfTime(Exception):
    pass


class Residues:
    """Arithmetic modulo the odd number `n`.

    `_reached` holds the position of each long computation so far, in the order of asking. All but the last
    are finished, and `_asked` of them have been asked for in this slice.
    """

    def __init__(self, number: Number | mpz, arithmetic: Arithmetic = "fast") -> None:
        self.number = number if isinstance(number, Number) else PlainNumber(int(number))
        self.n = self.number.value
        self.is_short = self.n.bit_length() < SHORT_BITS
        self._arithmetic: Arithmetic = arithmetic
        self._ring = self.number if self.is_short else ring_for(self.number)
        self._reached: list[Position] = []
        self._asked, self._steps, self._deadline = 0, 0, math.inf

    def power(self, base: int | mpz, exponent: int | mpz) -> mpz:
        if self.is_short or exponent <= 2:
            return pow(mpz(base), exponent, self.n)
        chains = [Chain(self._ring, mpz(1), exponent.bit_length(), base % self.n, mpz(exponent))]
        return self._run(start_of(chains), lambda at, s: run_chains(chains, at, self._arithmetic, s))[0]

    def lucas_pair(self, p: int | mpz, index: int | mpz) -> list[mpz]:
        """V_index and V_(index+1), where V_0 = 2, V_1 = p and V_(j+1) = p*V_j - V_(j-1)."""
        ladder = Ladder(self._ring, p % self.n, mpz(index))
        return self._run(ladder.start, lambda at, s: run_ladder(ladder, at, self._arithmetic, s))

    def advance(
        self, name: str, test: Callable[["Residues"], Result], checkpoint: bytes | None, seconds: float
    ) -> Result | Progress:
        """Runs the test for about `seconds`. Raises CheckpointError for a checkpoint it cannot trust."""
        return in_its_ring(self.number, partial(self._advance, name, test, checkpoint, seconds))

    def _advance(
        self,
        name: str,
        test: Callable[["Residues"], Result],
        checkpoint: bytes | None,
        seconds: float,
        ring: Number,
    ) -> Result | Progress:
        self._ring, subject = ring, f"{name} {self.number.shape} {ring.shape}"
        stored = [] if checkpoint is None else unpack_powers(subject, checkpoint)["reached"]
        self._reached = [position_from_json(*position) for position in stored]
        self._asked, self._steps, self._deadline = 0, 0, time.monotonic() + seconds
        try:
            result = test(self)
        except _OutOfTime:
            state = pack_powers(subject, {"reached": list(map(position_to_json, self._reached))})
            return Progress(state, self._steps - self._reached[-1].steps_left, self._steps)
        return replace(result, errors=result.errors + sum(position.errors for position in self._reached))

    def _run(self, start: Position, go_on: Callable[[Position, float], Position]) -> list[mpz]:
        place = self._asked
        self._asked, self._steps = place + 1, self._steps + start.steps_left
        if place == len(self._reached):
            self._reached.append(start)
        if self._reached[place].steps_left:
            self._reached[place] = go_on(self._reached[place], max(0.0, self._deadline - time.monotonic()))
        if self._reached[place].steps_left:
            raise _OutOfTime
        return [value % self.n for value in self._reached[place].values]
