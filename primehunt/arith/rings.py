"""Opens the native ring of a transform, which holds each residue x as x*R for a constant R of its own."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache

from gmpy2 import divexact, invert, mpz

from primehunt.arith.engine import TransformLimit
from primehunt.arith.isa import kernel_for
from primehunt.arith.kernel import Ring
from primehunt.arith.radix import to_bytes
from primehunt.arith.transforms import Transform
from primehunt.forms.numbers import Number, SpecialNumber

Scaling = Callable[[mpz], mpz]


@dataclass(frozen=True, slots=True)
class OpenRing:
    ring: Ring
    base: int  # of its digits
    scalings: list[tuple[Scaling, Scaling]]  # for each number: times R and over R, both reduced


def open_ring(numbers: Sequence[Number], transform: Transform) -> OpenRing:
    """For up to `transform.numbers` numbers with one batch key; spare lanes hold zeros."""
    if transform.layout in ("general", "general-lanes"):
        return _general([number.value for number in numbers], transform)
    shapes = [shape for number in numbers if (shape := number.modulus)]
    return _weighted(shapes[0], transform) if transform.layout == "weighted" else _padded(shapes, transform)


def _weighted(shape: SpecialNumber, transform: Transform) -> OpenRing:
    """R is 1/k."""
    kernel = kernel_for(transform.isa)
    ring = kernel.weighted_ring(transform.radices, transform.head, shape.k, shape.base, shape.n, shape.offset)
    return OpenRing(ring, shape.base, [_by_fraction(shape, 1, shape.k)])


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
