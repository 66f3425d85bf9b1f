"""The engine on the native transforms: it moves values in and out of Montgomery form and minds round-off."""

from collections.abc import Sequence

import numpy as np
from gmpy2 import mpz

from primehunt.arith.engine import ArithmeticFault
from primehunt.arith.isa import kernel_for
from primehunt.arith.kernel import Ring
from primehunt.arith.reduction import Modulus
from primehunt.arith.roundoff import ALARM
from primehunt.arith.transforms import Transform
from primehunt.forms.numbers import Number, SpecialNumber

# Native calls are cut to this length, so that signals and other threads get their turn.
_SECONDS_PER_CALL = 0.25


class FftEngine:
    """Works on up to `transform.numbers` numbers, which share n and the sign; spare lanes hold zeros."""

    def __init__(self, batch: Sequence[Number], transform: Transform) -> None:
        numbers = [shape for number in batch if (shape := number.modulus)]
        self._moduli = [Modulus(number) for number in numbers]
        self._squarings_per_call = max(1, int(_SECONDS_PER_CALL / transform.seconds))
        first = numbers[0]
        # The ring's constant is R = r_sign * 2^r_bits.
        if transform.layout == "weighted":
            self.ring = kernel_for(transform.isa).weighted_ring(
                transform.radices, first.k, first.n, first.sign
            )
            self._r_sign, self._r_bits = -first.sign, first.n - 1
        else:
            self.ring = _padded_ring(numbers, transform)
            self._r_sign, self._r_bits = 1, transform.length * transform.digit_bits

    def load(self, target: int, values: Sequence[mpz]) -> None:
        for lane, (modulus, value) in enumerate(zip(self._moduli, values, strict=True)):
            scaled = modulus.reduce((self._r_sign * value) << self._r_bits)
            self.ring.load(target, lane, scaled.to_bytes((scaled.bit_length() + 7) // 8, "little"))

    def read(self, source: int) -> list[mpz]:
        if (roundoff := self.ring.take_roundoff()) > ALARM:
            raise ArithmeticFault(f"round-off of {roundoff:.2f}")
        values = []
        for lane, modulus in enumerate(self._moduli):
            if (stored := self.ring.store(source, lane)) is None:
                raise ArithmeticFault("damaged digits")
            scaled = mpz.from_bytes(stored, "little", signed=True)
            values.append(modulus.halve(self._r_sign * scaled, self._r_bits))
        return values

    def multiply(self, target: int, left: int, right: int) -> None:
        self.ring.multiply(target, left, right)

    def square(self, target: int, count: int, addend: int | None = None) -> None:
        while count > 0:
            self.ring.square(target, min(count, self._squarings_per_call), addend)
            count -= self._squarings_per_call

    def power(self, target: int, count: int, bases: Sequence[int | mpz], exponents: Sequence[mpz]) -> None:
        size = (count + 7) // 8
        packed = np.frombuffer(b"".join(exponent.to_bytes(size, "big") for exponent in exponents), np.uint8)
        bits = np.unpackbits(packed).reshape(len(exponents), 8 * size)[:, 8 * size - count :]
        factors = np.ones((count, self.ring.numbers))
        factors[:, : len(bases)] = np.where(bits.T, list(map(int, bases)), 1)
        for start in range(0, count, self._squarings_per_call):
            self.ring.square_and_scale(target, factors[start : start + self._squarings_per_call])

    def climb(self, low: int, high: int, count: int, bits: mpz, minus_p: int, minus_two: int) -> None:
        raise NotImplementedError


def _padded_ring(numbers: Sequence[SpecialNumber], transform: Transform) -> Ring:
    """Writes each number as K*B^shift + sign, and hands over the digits of -sign*K."""
    bits = transform.digit_bits
    shift, spare_bits = divmod(numbers[0].n, bits)
    multipliers = [number.k << spare_bits for number in numbers] + [0] * (transform.numbers - len(numbers))
    digits = [
        -numbers[0].sign * (multiplier >> position & (1 << bits) - 1)
        for position in range(0, max(multipliers).bit_length(), bits)
        for multiplier in multipliers
    ]
    kernel = kernel_for(transform.isa)
    if transform.layout == "lanes":
        return kernel.lanes_ring(transform.rows, transform.radices, bits, shift, digits)
    return kernel.strips_ring(transform.radices, bits, shift, digits)
