"""Whether a prime k*2^n+1 divides a Fermat number F_m = 2^(2^m)+1.

It does when squaring 2 reaches -1 after m steps, which can only be for m < n. The search costs one test.
"""

import math
import time

from gmpy2 import mpz

from primehunt.arith.chains import Chain, Position
from primehunt.arith.powers import square_repeatedly
from primehunt.arith.runner import start_of
from primehunt.forms.numbers import SpecialNumber
from primehunt.primality.chain_state import ChainState, pack_state, unpack_state
from primehunt.primality.cost import estimate_test_seconds
from primehunt.primality.result import Progress

_METHOD = "fermat-divisor"
_MIN_STRIDE = 1000


def fermat_divisor_index(number: SpecialNumber) -> int | None:
    """The m for which this prime divides F_m, if there is one. Only the sign +1 is searched."""
    outcome = advance_fermat_divisor(number, None, math.inf)
    assert not isinstance(outcome, Progress)
    return outcome


def advance_fermat_divisor(
    number: SpecialNumber, checkpoint: bytes | None, seconds: float
) -> int | Progress | None:
    """The same in pieces of about `seconds`. Raises CheckpointError for a checkpoint it cannot trust."""
    if number.sign < 0:
        return None
    deadline = time.monotonic() + seconds
    last, minus_one = number.n - 1, number.value - 1
    chain = Chain(number, mpz(2), last)
    position = start_of([chain]) if checkpoint is None else unpack_state(chain, _METHOD, checkpoint).position
    m, power = last - position.steps_left, position.values[0]
    stride = max(_MIN_STRIDE, int(number.n * min(1.0, seconds / estimate_test_seconds(number))))
    while m <= last and power != minus_one:
        count = min(stride, last - m)
        if count == 0:
            return None
        ahead = square_repeatedly(number, power, count).value
        if ahead == 1:  # -1 was passed on the way
            stride = count // 2
            continue
        m, power = m + count, ahead
        if m < last and time.monotonic() >= deadline:
            return Progress(pack_state(chain, _METHOD, ChainState(Position([power], last - m))), m, last)
    return m if m <= last else None
