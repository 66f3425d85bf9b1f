"""Tables of long integers as the kernel takes them: one in each row, in little-endian words of 64 bits."""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from gmpy2 import mpz
from numpy.typing import NDArray

from primehunt.arith.small import _kernel

Words: TypeAlias = NDArray[np.uint64]


def width_for(bits: int) -> int:
    return max(1, -(-bits // 64))


def table_of(values: Sequence[int | mpz], width: int) -> Words:
    packed = b"".join([value.to_bytes(8 * width, "little") for value in values])
    return np.frombuffer(packed, np.uint64).reshape(len(values), width)


def integers_of(table: Words) -> list[mpz]:
    packed, size = table.tobytes(), 8 * table.shape[1]
    return [mpz.from_bytes(packed[start : start + size], "little") for start in range(0, len(packed), size)]


def linear_table(ks: Words, scale: int, offset: int, width: int) -> Words:
    """k*scale + offset for each k; all must fit the width."""
    terms = table_of([term % (1 << 64 * width) for term in (scale, offset)], width)
    table = np.empty((len(ks), width), np.uint64)
    _kernel.fill_linear(table, ks, terms[0], terms[1])
    return table


def stored(ring: _kernel.Ring, register: int, moduli: Words) -> Words:
    values = np.empty_like(moduli)
    ring.store(register, values)
    return values


def bit_fields(table: Words, low: int, count: int) -> Words:
    """Of each integer, the `count` bits from bit `low` up; fewer than 64."""
    word, shift = divmod(low, 64)
    fields = table[:, word] >> np.uint64(shift)
    if shift + count > 64 and word + 1 < table.shape[1]:
        fields |= table[:, word + 1] << np.uint64(64 - shift)
    return fields & np.uint64((1 << count) - 1)
