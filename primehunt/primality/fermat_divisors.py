"""Whether a prime k*2^n+1 divides a Fermat number F_m = 2^(2^m)+1.

It does when squaring 2 reaches -1 after m steps, which can only be for m < n. The search costs one test.
"""

import time
from dataclasses import dataclass

from gmpy2 import mpz

from primehunt.arith.chains import Chain, Position
from primehunt.arith.runner import square_repeatedly
from primehunt.forms.numbers import Number
from primehunt.primality.checkpoints import pack_chain, unpack_chain
from primehunt.primality.cost import estimate_test_seconds
from primehunt.primality.result import Progress

_METHOD = "fermat-divisor"
_MIN_STRIDE = 1000
_SHORT_BITS = 400  # below this one power by GMP rules a number out sooner than a chain is set up
_LAST_STEPS = 64  # nearly every divisor has its m among these


@dataclass(frozen=True, slots=True)
class FermatSearch:
    """The prime divides F_index, if there is an index. `errors` counts the faults caught and repaired."""

    index: int | None = None
    errors: int = 0


def may_divide_fermat(number: Number) -> bool:
    """Every divisor but 3 is 1 modulo 4."""
    value = number.value
    return bool(value % 4 == 1 or value == 3)


def advance_fermat_search(
    number: Number, checkpoint: bytes | None, seconds: float
) -> FermatSearch | Progress:
    """Searches for about `seconds`. Raises CheckpointError for a checkpoint that it cannot trust."""
    if not may_divide_fermat(number):
        return FermatSearch()
    deadline = time.monotonic() + seconds
    minus_one = number.value - 1
    last = minus_one.bit_scan1() - 1
    if number.bits < _SHORT_BITS and pow(2, 2 << last, minus_one + 1) != 1:
        return FermatSearch()
    chain = Chain(number, mpz(2), last)
    position = unpack_chain(number, chain, _METHOD, checkpoint)
    m, power, errors = last - position.steps_left, position.values[0], position.errors
    stride = max(_MIN_STRIDE, int(number.bits * min(1.0, seconds / estimate_test_seconds(number))))
    while m < last and power != minus_one:
        left = last - m
        count = min(stride, left - _LAST_STEPS if left > _MIN_STRIDE else left)
        ahead, faults = square_repeatedly(number, power, count)
        errors += faults
        if ahead == 1:  # -1 was passed on the way
            stride = count // 2
            continue
        m, power = m + count, ahead
        if m < last and time.monotonic() >= deadline:
            return Progress(pack_chain(number, chain, _METHOD, Position([power], last - m, errors)), m, last)
    return FermatSearch(m if power == minus_one else None, errors)
