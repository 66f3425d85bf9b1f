"""What a test costs on this machine."""

import bisect
import math
import time
from dataclasses import replace

from gmpy2 import mpz_urandomb, random_state

from primehunt.arith.routes import Route, choose_arithmetic, engine_routes, open_engine, squaring_seconds
from primehunt.forms.numbers import MAX_BITS, SpecialNumber
from primehunt.primality.special import run_tests

_PLENTY = 1 << 10  # a count of numbers that fills any batch
_SECONDS_BESIDE_THE_CHAIN = 4e-5  # conversions and bookkeeping


def batch_transform(number: SpecialNumber) -> Route:
    """The transform on which a campaign tests numbers like this one; None stands for GMP."""
    return next(choose_arithmetic(number, _PLENTY))


def batch_size(number: SpecialNumber) -> int:
    """How many numbers like this one (same n and sign) are tested for the price of one."""
    transform = batch_transform(number)
    return transform.numbers if transform else 1


def _checked_squarings(steps: int) -> float:
    return steps + 2.5 * math.sqrt(steps)


def estimate_test_seconds(number: SpecialNumber) -> float:
    """Core-seconds per number of a `miller-rabin` test in full batches, from a model of a typical core."""
    squaring = squaring_seconds(number, batch_transform(number)) / batch_size(number)
    return _SECONDS_BESIDE_THE_CHAIN + _checked_squarings(number.bits) * squaring


def measure_test_seconds(number: SpecialNumber, seconds: float = 0.1) -> float:
    """The same, timed on this core for about `seconds`: whole tests if they fit, else squarings alone."""
    size = batch_size(number)
    if number.value % 3 == 0:  # no campaign tests such a number, and it takes a slower path
        number = replace(number, k=number.k + 2)
    batches = int(seconds / (size * estimate_test_seconds(number)))
    if batches:
        start = time.thread_time()
        run_tests([number] * (size * batches), "miller-rabin")
        return (time.thread_time() - start) / (size * batches)
    return _time_squarings(number, size, seconds) * _checked_squarings(number.bits)


def _time_squarings(number: SpecialNumber, size: int, seconds: float) -> float:
    transform = next(engine_routes(number, size))
    size = transform.numbers if transform else 1
    engine = open_engine([number] * size, transform)
    engine.load(0, [mpz_urandomb(random_state(1), number.n - 1)] * size)
    engine.square(0, 1)  # touches the memory
    count = max(2, int(seconds / squaring_seconds(number, transform)))
    start = time.thread_time()
    engine.square(0, count)
    return (time.thread_time() - start) / (size * count)


def fullest_n(number: SpecialNumber) -> int:
    """The largest n that, with this k, has the same transform length and so the same cost per squaring."""

    def shape(n: int) -> str:
        return str(batch_transform(replace(number, n=n)))

    if next(engine_routes(number, _PLENTY)) is None:
        return number.n
    own = shape(number.n)
    larger = range(number.n + 1, min(2 * number.n, MAX_BITS - number.k.bit_length()))
    return number.n + bisect.bisect_left(larger, True, key=lambda n: shape(n) != own)
