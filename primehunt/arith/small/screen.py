"""Fermat's test on arrays of candidates, with no Python object for any of them."""

import numpy as np
from gmpy2 import mpz, powmod

from primehunt.arith.small import _kernel
from primehunt.arith.small.backends import LANES, current_backend
from primehunt.arith.small.tables import Words, bit_fields, linear_table, stored, width_for

# A batch has about this many bits in all: it stays in the cache, and signals get their turn soon.
_BATCH_BITS = 1 << 20


def fermat_residues(ks: Words, scale: int | mpz, offset: int | mpz, base: int = 2) -> Words:
    """The low 64 bits of base^(N-1) mod N for each N = k*scale + offset: 1 for a prime. Unchecked."""
    ks, scale, offset = np.ascontiguousarray(ks, np.uint64), int(scale), int(offset)
    if not len(ks):
        return np.empty(0, np.uint64)
    least, greatest = sorted(int(k) * scale + offset for k in (ks.min(), ks.max()))
    if least < 2:
        raise ValueError(f"Fermat's test needs numbers above 1, not {least}")
    bits, backend = greatest.bit_length(), current_backend()
    all_odd = np.all((ks & np.uint64(1)) != offset % 2) if scale % 2 else offset % 2
    if not (backend and all_odd and bits <= _kernel.MAX_BITS and 2 <= base <= _kernel.MAX_BASE):
        numbers = (k * scale + offset for k in ks.tolist())
        return np.array([int(powmod(base, n - 1, n)) % 2**64 for n in numbers], np.uint64)
    size = LANES[backend] * (_BATCH_BITS // (bits * LANES[backend]))
    batches = (
        linear_table(ks[i : i + size], scale, offset, width_for(bits)) for i in range(0, len(ks), size)
    )
    return np.concatenate([_fermat_powers(backend, moduli, bits, base)[:, 0] for moduli in batches])


def _fermat_powers(backend: str, moduli: Words, bits: int, base: int) -> Words:
    exponents = moduli.copy()
    exponents[:, 0] -= np.uint64(1)
    # The power for the top bits of the exponent fits a word.
    top_bits = min(bits, (64 // (base - 1).bit_length()).bit_length() - 1)
    starts = np.uint64(base) ** bit_fields(exponents, bits - top_bits, top_bits)
    ring = _kernel.Ring(backend, moduli, base, False)
    ring.load(0, starts[:, np.newaxis])
    ring.power(0, np.full(len(moduli), base, np.uint64), exponents, bits - top_bits, 0)
    return stored(ring, 0, moduli)
