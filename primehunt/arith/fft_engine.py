"""The engine on the native transforms: it moves values in and out of a ring, and minds round-off."""

from collections.abc import Sequence

from gmpy2 import f_mod_2exp, mpz

from primehunt.arith.engine import ArithmeticFault, TransformLimit
from primehunt.arith.radix import Pieces, to_bytes
from primehunt.arith.rings import open_ring
from primehunt.arith.roundoff import ALARM, LARGEST_COEFFICIENT, SUSPECT
from primehunt.arith.threads import threads_for
from primehunt.arith.transforms import Transform
from primehunt.forms.numbers import Number

# Native calls are cut to this length, so that signals and other threads get their turn.
_SECONDS_PER_CALL = 0.25

# A product of two registers takes three transforms to a squaring's two, and a block some time in Python.
_SQUARINGS_PER_PRODUCT = 1.6
_SECONDS_PER_BLOCK = 4e-6

# A large base is multiplied in by windows of so many bits. These registers hold its square and odd powers.
_WINDOW = 4
_BASE_SQUARED, _ODD_POWERS = 4, 5


class FftEngine:
    """Works on up to `transform.numbers` numbers with one batch key, or on one if the base is large.

    The first `_tabled` registers from `_ODD_POWERS` on hold the odd powers of the large base.
    """

    def __init__(self, numbers: Sequence[Number], transform: Transform) -> None:
        opened = open_ring(numbers, transform)
        self.ring, self._scalings = opened.ring, opened.scalings
        self.ring.set_threads(threads_for(transform))
        self._pieces = Pieces(opened.base, self.ring.piece_places())
        self._steps_per_call = max(1, int(_SECONDS_PER_CALL / transform.seconds))
        self._transform = transform
        self.block_cost = _SQUARINGS_PER_PRODUCT + _SECONDS_PER_BLOCK / transform.seconds
        self._steps = self._next_look = self._tabled = 0
        self._worst_roundoff = 0.0
        self._large_base: int | mpz = 0

    def watch(self, products: int) -> None:
        self.ring.watch(products)

    def fault(self, message: str, values: Sequence[mpz]) -> ArithmeticFault:
        kind = TransformLimit if self._worst_roundoff > SUSPECT else ArithmeticFault
        return kind(message, hash(tuple(values)))

    def load(self, target: int, values: Sequence[mpz]) -> None:
        for lane, ((times_r, _), value) in enumerate(zip(self._scalings, values, strict=True)):
            self.ring.load(target, lane, self._pieces.cut(times_r(value)))

    def read(self, source: int) -> list[mpz]:
        self._mind_roundoff()
        self._tabled = 0  # the check that follows must not share a damaged table with the chain
        values = []
        for lane, (_, over_r) in enumerate(self._scalings):
            if not (pieces := self.ring.store(source, lane)):
                raise ArithmeticFault("damaged digits")
            values.append(over_r(self._pieces.join(pieces)))
        return values

    def multiply(self, target: int, left: int, right: int) -> None:
        self.ring.multiply(target, left, right)

    def square(self, target: int, count: int, addend: int | None = None) -> None:
        while count > self._steps_per_call:
            self.ring.square(target, self._steps_per_call, addend)
            count -= self._steps_per_call
            self._count(self._steps_per_call)
        self.ring.square(target, count, addend)
        self._count(count)

    def power(self, target: int, count: int, bases: Sequence[int | mpz], exponents: Sequence[mpz]) -> None:
        if max(bases) > self._transform.factor:
            (base,), (exponent,) = bases, exponents
            self._power_by_windows(target, count, base, exponent)
            return
        factors = list(map(float, bases))
        while count:
            steps = min(count, self._steps_per_call)
            count -= steps
            self.ring.power(target, steps, factors, [to_bytes(exponent >> count) for exponent in exponents])
            self._count(steps)

    def climb(self, low: int, high: int, count: int, bits: mpz, minus_p: int, minus_two: int) -> None:
        while count:
            steps = min(count, self._steps_per_call)
            count -= steps
            self.ring.climb(low, high, steps, to_bytes(bits >> count), minus_p, minus_two)
            self._count(steps)

    def _count(self, steps: int) -> None:
        """Looks at the round-off now and then, so that a stretch that is lost ends early."""
        self._steps += steps
        if self._steps > self._next_look:
            self._next_look = self._steps + self._steps_per_call // 16
            self._mind_roundoff()

    def _mind_roundoff(self) -> None:
        roundoff, coefficient = self.ring.take_extremes()
        self._worst_roundoff, caution = max(self._worst_roundoff, roundoff), self._transform.caution
        if caution * roundoff > ALARM or caution * coefficient > LARGEST_COEFFICIENT:
            raise TransformLimit(f"round-off of {roundoff:.2f}", self._steps, roundoff, coefficient)

    def _power_by_windows(self, target: int, count: int, base: int | mpz, exponent: mpz) -> None:
        if base != self._large_base:
            self._large_base, self._tabled = base, 0
        while exponent:
            end = exponent.bit_scan1(max(0, exponent.bit_length() - _WINDOW)) or 0
            self.square(target, count - end)
            self.multiply(target, target, self._odd_power(int(exponent >> end) // 2))
            count, exponent = end, f_mod_2exp(exponent, end)
        self.square(target, count)

    def _odd_power(self, index: int) -> int:
        """The register of base^(2*index + 1)."""
        for register in range(_ODD_POWERS + self._tabled, _ODD_POWERS + index + 1):
            if self._tabled == 0:
                self.load(register, [mpz(self._large_base)])
            else:
                if self._tabled == 1:
                    self.multiply(_BASE_SQUARED, _ODD_POWERS, _ODD_POWERS)
                self.multiply(register, register - 1, _BASE_SQUARED)
            self._tabled += 1
        return _ODD_POWERS + index
