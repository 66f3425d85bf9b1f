"""Powers on tables of moduli, with the check of Gerbicz and Li that `arith.chains` derives."""

import math

import numpy as np
from gmpy2 import powmod

from primehunt.arith.engine import ArithmeticFault
from primehunt.arith.small import _kernel
from primehunt.arith.small.tables import Words, bit_fields, integers_of, stored

_VALUE, _START, _PRODUCT, _FULL_PRODUCT = range(4)

# The sum of the blocks' exponents must fit a word.
_LONGEST_BLOCK = 54


def block_length(steps: int) -> int:
    """The check takes a block of squarings, and for each block a product, which costs about 1.5 of them."""
    return min(math.isqrt(3 * steps // 2), _LONGEST_BLOCK)


def checked_powers(
    backend: str, moduli: Words, starts: Words, bases: Words, exponents: Words, steps: int
) -> Words:
    """start^(2^steps) * base^exponent, for exponents below 2^steps. Raises ArithmeticFault."""
    ring = _kernel.Ring(backend, moduli, int(bases.max()), True)
    ones = np.ones((len(moduli), 1), np.uint64)
    for register, values in ((_VALUE, starts), (_START, starts), (_PRODUCT, ones)):
        ring.load(register, values)
    block = block_length(steps)
    first_count = (steps - 1) % block + 1
    sums = np.zeros_like(ones)
    for low in range(steps - first_count, -1, -block):
        high = min(low + block, steps)
        sums[:, 0] += bit_fields(exponents, low, high - low)
        ring.power(_VALUE, bases, exponents, high, low)
        if low:
            ring.multiply(_PRODUCT, _PRODUCT, _VALUE)

    # Read first: a fault after this point can then only fail the check.
    powers = stored(ring, _VALUE, moduli)
    ring.multiply(_FULL_PRODUCT, _PRODUCT, _VALUE)
    ring.load(_VALUE, ones)
    ring.power(_VALUE, bases, sums, int(sums.max()).bit_length(), block)
    ring.multiply(_PRODUCT, _PRODUCT, _VALUE)
    ring.power(_PRODUCT, bases, sums, block, first_count)
    ring.multiply(_PRODUCT, _PRODUCT, _START)
    ring.power(_PRODUCT, bases, sums, first_count, 0)
    expected = stored(ring, _PRODUCT, moduli)
    if not np.array_equal(stored(ring, _FULL_PRODUCT, moduli), expected):
        raise ArithmeticFault("Gerbicz's check failed")
    # A value wiped to zero satisfies the equation. For a true zero, each prime of N divides start*base.
    zeros = ~expected.any(axis=1)
    for n, start, base in zip(
        integers_of(moduli[zeros]), integers_of(starts[zeros]), bases[zeros], strict=True
    ):
        if powmod(start * int(base), n.bit_length(), n):
            raise ArithmeticFault("a value was wiped")
    return powers
