"""The engine on the native transforms: it moves values in and out of a ring, and minds the round-off.

A ring holds each residue x as x*R, for a constant R of its own, and takes a value in several pieces.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import TYPE_CHECKING

from gmpy2 import divexact, f_mod_2exp, invert, mpz

from primehunt.arith.backends.fft.kernel import Ring
from primehunt.arith.backends.fft.roundoff import ALARM, LARGEST_COEFFICIENT, SUSPECT
from primehunt.arith.cpu import kernel_for
from primehunt.arith.engine import ArithmeticFault, TransformLimit
from primehunt.forms.numbers import Number, SpecialNumber

if TYPE_CHECKING:
    from primehunt.arith.backends.fft.transforms import Transform

Scaling = Callable[[mpz], mpz]

# Native calls are cut to this length, so that signals and other threads get their turn.
_SECONDS_PER_CALL = 0.25

# A product of two registers takes three transforms to a squaring's two, and a block some time in Python.
_SQUARINGS_PER_PRODUCT = 1.6
_SECONDS_PER_BLOCK = 4e-6

# A large base is multiplied in by windows of so many bits. These registers hold its square and odd powers.
_WINDOW = 4
_BASE_SQUARED, _ODD_POWERS = 4, 5


def to_bytes(value: mpz) -> bytes:
    return value.to_bytes((value.bit_length() + 7) // 8, "little")  # type: ignore[no-any-return]


class RadixConverter:
    """Cuts a value into the pieces in which a ring takes it, and joins them again, both by halves.

    Piece i holds the places from `starts[i]` on of the value in this base. The last piece holds all the rest.
    """

    def __init__(self, base: int, starts: Sequence[int]) -> None:
        self._base, self._starts = mpz(base), starts
        self._powers: dict[int, mpz] = {}

    def cut(self, value: mpz) -> list[bytes]:
        """The value must not be negative."""
        return self._cut(value, 0, len(self._starts))

    def join(self, pieces: Sequence[bytes]) -> mpz:
        """The pieces are in two's complement."""
        return self._join(pieces, 0, len(pieces))

    def _cut(self, value: mpz, first: int, end: int) -> list[bytes]:
        if end - first == 1:
            return [to_bytes(value)]
        middle = (first + end) // 2
        high, low = divmod(value, self._power(first, middle))
        return self._cut(low, first, middle) + self._cut(high, middle, end)

    def _join(self, pieces: Sequence[bytes], first: int, end: int) -> mpz:
        if end - first == 1:
            return mpz.from_bytes(pieces[first], "little", signed=True)
        middle = (first + end) // 2
        low, high = self._join(pieces, first, middle), self._join(pieces, middle, end)
        return low + high * self._power(first, middle)

    def _power(self, first: int, middle: int) -> mpz:
        places = self._starts[middle] - self._starts[first]
        if places not in self._powers:
            self._powers[places] = self._base**places
        return self._powers[places]


@dataclass(frozen=True, slots=True)
class OpenRing:
    ring: Ring
    base: int  # of its digits
    scalings: list[tuple[Scaling, Scaling]]  # for each number: times R and over R, both reduced


def open_ring(numbers: Sequence[Number], transform: Transform) -> OpenRing:
    """For up to `transform.numbers` numbers with one batch key; spare lanes hold zeros."""
    if transform.layout in ("general", "general-lanes"):
        return _general([number.value for number in numbers], transform)
    if transform.layout == "trinomial":
        return _trinomial(numbers[0], transform)
    shapes = [shape for number in numbers if (shape := number.modulus)]
    if transform.layout == "split":
        ring = kernel_for(transform.isa).split_ring(
            transform.radices, transform.head, shapes[0].base, transform.width
        )
        return OpenRing(ring, shapes[0].base, [_by_fraction(shapes[0], 1, 1)])
    return _weighted(shapes[0], transform) if transform.layout == "weighted" else _padded(shapes, transform)


def _weighted(shape: SpecialNumber, transform: Transform) -> OpenRing:
    """R is 1/k."""
    kernel = kernel_for(transform.isa)
    ring = kernel.weighted_ring(transform.radices, transform.head, shape.k, shape.base, shape.n, shape.offset)
    return OpenRing(ring, shape.base, [_by_fraction(shape, 1, shape.k)])


def _trinomial(number: Number, transform: Transform) -> OpenRing:
    """R is 1, and the ring's modulus is a multiple of the number."""
    trinomial, modulus = number.trinomial, number.value
    assert trinomial is not None
    ring = kernel_for(transform.isa).trinomial_ring(transform.radices, transform.head, *trinomial)
    return OpenRing(ring, trinomial.base, [(lambda x: x, lambda x: x % modulus)])


def _padded(shapes: Sequence[SpecialNumber], transform: Transform) -> OpenRing:
    """Writes each number as K*B^shift + c. R is B^W/c, which is -b^(W*width - n)/k."""
    base, n, offset, width = shapes[0].base, shapes[0].n, shapes[0].offset, transform.width
    digit_base, (shift, spare_places) = base**width, divmod(n, width)
    multipliers = [shape.k * base**spare_places for shape in shapes] + [0] * (transform.numbers - len(shapes))
    digits: list[int] = []
    while any(multipliers):
        digits += [-(multiplier % digit_base) for multiplier in multipliers]
        multipliers = [multiplier // digit_base for multiplier in multipliers]
    c_inverse = (pow(offset, -1, digit_base) + digit_base // 2) % digit_base - digit_base // 2
    ring = kernel_for(transform.isa).padded_ring(
        transform.rows, transform.radices, base, width, transform.head, shift, digits, offset, c_inverse
    )
    above_n = mpz(base) ** (transform.length * width - n)
    return OpenRing(ring, base, [_by_fraction(shape, -above_n, shape.k) for shape in shapes])


def _by_fraction(shape: SpecialNumber, top: int | mpz, bottom: int | mpz) -> tuple[Scaling, Scaling]:
    """For an R whose top and bottom divide k*b^n, so that the number is c modulo either."""
    modulus = shape.value

    def times(factor: int | mpz, divisor: int | mpz) -> Scaling:
        to_multiple = invert(-shape.offset, abs(divisor))

        def scale(x: mpz) -> mpz:
            x *= factor
            return divexact(x + x % divisor * to_multiple % divisor * modulus, divisor) % modulus

        return scale

    return times(top, bottom), times(bottom, top)


def _general(moduli: Sequence[mpz], transform: Transform) -> OpenRing:
    """R is -(B^W + 1)."""
    bits = transform.length * transform.width
    inverses, scalings = zip(*(_montgomery(modulus, bits) for modulus in moduli), strict=True)
    constants = (list(map(to_bytes, values)) for values in (moduli, inverses))
    kernel = kernel_for(transform.isa)
    ring = kernel.general_ring(transform.rows, transform.radices, transform.width, transform.head, *constants)
    return OpenRing(ring, 2, list(scalings))


@lru_cache(maxsize=8)
def _montgomery(modulus: mpz, bits: int) -> tuple[mpz, tuple[Scaling, Scaling]]:
    """-1/N modulo 2^bits + 1, and the scalings."""
    wrap = (mpz(1) << bits) + 1
    try:
        inverse = invert(-modulus, wrap)
    except ZeroDivisionError:
        raise TransformLimit(f"a common factor with 2^{bits}+1") from None
    over_r = -divexact(modulus * inverse + 1, wrap)
    return inverse, (lambda x: -(x + (x << bits)) % modulus, lambda x: x * over_r % modulus)


class FftEngine:
    """Works on up to `transform.numbers` numbers with one batch key, or on one if the base is large.

    The first `_tabled` registers from `_ODD_POWERS` on hold the odd powers of the large base.
    """

    def __init__(self, numbers: Sequence[Number], transform: Transform) -> None:
        opened = open_ring(numbers, transform)
        self.ring, self._scalings = opened.ring, opened.scalings
        self.ring.set_threads(transform.threads)
        self._converter = RadixConverter(opened.base, self.ring.piece_places())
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
            self.ring.load(target, lane, self._converter.cut(times_r(value)))

    def read(self, source: int) -> list[mpz]:
        self._mind_roundoff()
        self._tabled = 0  # the check that follows must not share a damaged table with the chain
        values = []
        for lane, (_, over_r) in enumerate(self._scalings):
            if not (pieces := self.ring.store(source, lane)):
                raise ArithmeticFault("damaged digits")
            values.append(over_r(self._converter.join(pieces)))
        return values

    def copy(self, target: int, source: int) -> None:
        self.ring.view(target)[:] = self.ring.view(source)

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
