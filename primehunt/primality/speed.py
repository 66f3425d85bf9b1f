"""This machine's speed, as `primehunt bench` reports it."""

import statistics
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from primehunt.arith.isa import current_isa
from primehunt.errors import InputError
from primehunt.forms.expression import abbreviate, parse_expressions
from primehunt.forms.numbers import Number
from primehunt.forms.shapes import shape_of
from primehunt.primality.binary_shapes import binary_shape
from primehunt.primality.cost import batch_transform, measure_test_seconds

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


@dataclass(frozen=True, slots=True)
class Speed:
    """Times are per candidate on one core, in full batches and with the checks on."""

    number: str
    isa: str
    microseconds_per_squaring: float
    seconds_per_test: float
    transform: str


def bench(expressions: str | Sequence[str] = STANDARD_NUMBERS) -> Iterator[Speed]:
    """Times the test of odd numbers of any shape, for about half a second each."""
    texts = [expressions] if isinstance(expressions, str) else expressions
    numbers = []
    for expression in (each for text in texts for each in parse_expressions(text)):
        if expression.value < 3 or expression.value % 2 == 0:
            raise InputError(
                f"{abbreviate(expression.text)} needs no test: it is even, or 1; try 3*2^100000+1"
            )
        numbers.append(shape_of(expression))
    return map(_measure, numbers)


def _measure(number: Number) -> Speed:
    seconds = statistics.median(measure_test_seconds(number, _SECONDS_PER_ROUND) for _ in range(_ROUNDS))
    transform = str(batch_transform(number) or "gmp")
    squarings = shape.n if (shape := binary_shape(number)) else number.bits
    return Speed(str(number), current_isa(), 1e6 * seconds / squarings, seconds, transform)
