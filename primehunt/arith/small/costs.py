"""How long the kernel and GMP take on small numbers, on a core of about 3 GHz."""

import math

from primehunt.arith.small import _kernel
from primehunt.arith.small.backends import LANES, current_backend

# One product of digits in every lane of a group. NEON's is a count of instructions; the others are measured.
_PRODUCT_SECONDS = {"avx2": 1.33e-9, "avx512": 1.4e-9, "avx512_ifma": 0.95e-9, "neon": 1.2e-9}

# What ending the columns costs for each digit, in products; more where the quotient must be computed.
_PRODUCTS_PER_DIGIT = 5
_PRODUCTS_PER_QUOTIENT = 2


def gmp_squaring_seconds(bits: int) -> float:
    """One step of `powmod`."""
    return 1e-8 + 8e-13 * math.pow(bits, 1.85)


def squaring_cost(
    backend: str, bits: int, zero_bits: int, offset: int, base: int, checked: bool
) -> tuple[int, float]:
    """For multiples of 2^zero_bits plus the offset: their digits, and the time of a squaring in all lanes."""
    if abs(offset) >> 31 or zero_bits < 32:
        zero_bits = offset = 0
    _, digits, band, free_quotient = _kernel.layout(backend, bits, zero_bits, offset, base, checked)
    overhead = _PRODUCTS_PER_DIGIT + (0 if free_quotient else _PRODUCTS_PER_QUOTIENT)
    return digits, _PRODUCT_SECONDS[backend] * digits * ((digits + 1) / 2 + band + overhead)


def seconds_per_test(bits: int, zero_bits: int, offset: int) -> float:
    """One k of a long call of `fermat_residues`, whose scale ends in `zero_bits` zeros."""
    backend = current_backend()
    if backend is None or bits > _kernel.MAX_BITS:
        return bits * gmp_squaring_seconds(bits)
    return bits * squaring_cost(backend, max(bits, 2), zero_bits, offset, 2, False)[1] / LANES[backend]
