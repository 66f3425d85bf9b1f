"""What a test costs on this machine: by the model, by the clock, and as `primehunt bench` reports it."""

import bisect
import math
import statistics
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

from primehunt.arith.backends import Route
from primehunt.arith.cpu import current_isa
from primehunt.arith.routes import choose_arithmetic, engine_routes, has_transform
from primehunt.arith.tuning.threads import choose_threads, tune_anew
from primehunt.arith.tuning.timing import least_seconds
from primehunt.cores import check_threads, local_cores
from primehunt.errors import InputError
from primehunt.forms.expression import parse_expressions
from primehunt.forms.numbers import MAX_BITS, Number, PlainNumber, SpecialNumber
from primehunt.forms.shapes import binary_shape, shape_of
from primehunt.forms.syntax import abbreviate
from primehunt.primality.chain_tests import run_tests
from primehunt.primality.residues import ring_for

_RUNS = 3
_FULL_ROW = 16
_PLENTY = 1 << 10  # a count of numbers that fills any batch
_SECONDS_BESIDE_THE_CHAIN = 4e-5  # conversions and bookkeeping
_SECONDS_A_BATCH = 4e-4
_SECONDS_A_ROW = 1.3e-3  # to rank the transforms for a new n

STANDARD_NUMBERS = (
    "4610194180515*2^2000-1",
    "4610194180515*2^5056-1",
    "2375063906985*2^19380-1",
    "242206083*2^38880-1",
    "16869987339975*2^171960-1",
    "65516468355*2^333333-1",
    "2996863034895*2^1290000-1",
    "3*2^1000000+1",
)
_ROUNDS, _SECONDS_PER_ROUND = 3, 0.15


def batch_route(number: Number) -> Route:
    """The route on which a campaign tests numbers like this one."""
    return next(choose_arithmetic(ring_for(number), _PLENTY))


def batch_size(number: Number) -> int:
    """How many numbers like this one are tested for the price of one."""
    return batch_route(number).numbers


def _checked_squarings(steps: int) -> float:
    return steps + 2.5 * math.sqrt(steps)


def estimate_test_seconds(number: Number, among: int = _PLENTY) -> float:
    """The core-seconds of a Miller–Rabin test by the model of a typical core, when so many are to be done."""
    route = next(choose_arithmetic(ring_for(number), among))
    each = route.seconds / min(among, route.numbers)
    return _SECONDS_BESIDE_THE_CHAIN + _SECONDS_A_BATCH / among + _checked_squarings(number.bits) * each


def seconds_in_a_row(number: Number, survivors: float) -> float:
    """The same where each n has so many survivors. A ring for k*b^n+c takes only numbers of one n."""
    if batch_route(number).takes_any_shapes or not number.modulus:
        return estimate_test_seconds(number)
    among = round(1 + survivors) if survivors < _FULL_ROW else _PLENTY
    return estimate_test_seconds(number, among) + _SECONDS_A_ROW / among


def measure_test_seconds(number: Number, seconds: float = 0.1) -> float:
    """Times what `estimate_test_seconds` models. If whole tests do not fit `seconds`, it times squarings."""
    number = _typical(number)
    size = batch_size(number)
    if batches := max(number.bits < 64, int(seconds / _RUNS / (size * estimate_test_seconds(number)))):
        tests = partial(run_tests, [number] * (size * batches), "miller-rabin")
        return least_seconds(tests, _RUNS) / (size * batches)
    return _time_squarings(number, batch_route(number), 1, seconds)


def measure_threaded_seconds(number: Number, threads: int, seconds: float) -> float:
    """The time by the clock of one test on so many threads, from its squarings."""
    return _time_squarings(_typical(number), next(engine_routes(ring_for(number), 1)), threads, seconds)


def _typical(number: Number) -> Number:
    """A neighbour prime to 6, if the shape has one: no campaign tests others, and they take other paths."""
    if number.trinomial or ring_for(number) != number:
        return number
    if isinstance(shape := number.shape, SpecialNumber):
        nearby: list[Number] = [number, *(replace(shape, k=shape.k + step) for step in (2, 4, 1, 3, 5))]
    else:
        nearby = [number, *(PlainNumber(int(number.value) + step) for step in range(1, 6))]
    return next((each for each in nearby if each.value % 6 in (1, 5)), number)


def _time_squarings(number: Number, route: Route, threads: int, seconds: float) -> float:
    """The time of a test, from that of a few squarings."""
    square, count = route.squarer(ring_for(number)), max(2, int(seconds / _RUNS / route.seconds))
    clock = time.perf_counter if threads > 1 else time.thread_time
    each = least_seconds(partial(square, count, threads), _RUNS, clock) / (route.numbers * count)
    return each * _checked_squarings(number.bits)


def fullest_n(number: Number) -> int:
    """The largest n that, with this k, has the same transform length and so the same cost per squaring.

    It is the number's own n where no transform is used, and 0 if it has none.
    """
    if not isinstance(number, SpecialNumber):
        return 0
    shape = number

    def transform(n: int) -> str:
        return str(batch_route(replace(shape, n=n)))

    if not has_transform(shape):
        return shape.n
    own, room = transform(shape.n), int((MAX_BITS - shape.bits) / math.log2(shape.base))
    larger = range(shape.n + 1, shape.n + min(int(shape.bits / math.log2(shape.base)), room))
    return shape.n + bisect.bisect_left(larger, True, key=lambda n: transform(n) != own)


@dataclass(frozen=True, slots=True)
class Speed:
    """Times are per candidate, with checks: in full batches on one core, or alone on more `threads`."""

    number: str
    isa: str
    microseconds_per_squaring: float
    seconds_per_test: float
    transform: str
    threads: int = 1


def bench(
    expressions: str | Sequence[str] = STANDARD_NUMBERS, *, threads: int = 1, tune: bool = False
) -> Iterator[Speed]:
    """Times the test of odd numbers of any shape, for about half a second each.

    With `tune`, all earlier tuning is forgotten, and that for these numbers is done first.
    """
    check_threads(threads, None)
    texts = [expressions] if isinstance(expressions, str) else expressions
    numbers = []
    for expression in (each for text in texts for each in parse_expressions(text)):
        if expression.value < 3 or expression.value % 2 == 0:
            raise InputError(
                f"{abbreviate(expression.text)} needs no test: it is even, or 1; try 3*2^100000+1"
            )
        numbers.append(shape_of(expression))
    if tune:
        tune_anew(list(map(ring_for, numbers)))
    return (_measure(number, threads) for number in numbers)


def _measure(number: Number, wanted_threads: int) -> Speed:
    threads = choose_threads(ring_for(number), local_cores(), 1, wanted_threads)
    route: Route
    if threads > 1:
        timer = partial(measure_threaded_seconds, number, threads)
        route = next(engine_routes(ring_for(number), 1))
    else:
        timer, route = partial(measure_test_seconds, number), batch_route(number)
    seconds = statistics.median(timer(_SECONDS_PER_ROUND) for _ in range(_ROUNDS))
    shape = binary_shape(number)
    squarings = shape.n if shape and shape.k.bit_length() <= 64 else number.bits
    return Speed(str(number), current_isa(), 1e6 * seconds / squarings, seconds, str(route), threads)
