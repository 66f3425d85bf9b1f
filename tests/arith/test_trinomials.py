"""The ring for x^2 + a*x + c, against GMP and against the model of its round-off."""

import random

import pytest
from gmpy2 import mpz
from support.transforms import transform_in

from primehunt.arith import runner
from primehunt.arith.backends.fft.roundoff import ALARM, LARGEST_COEFFICIENT, MAX_SIGMA
from primehunt.arith.cpu import available_isas, using_threads
from primehunt.arith.routes import engine_routes
from primehunt.forms.expression import parse_expression
from primehunt.forms.shapes import shape_of
from primehunt.primality.chain_tests import run_tests
from primehunt.primality.result import RES64_MASK

TEMPLATES = (
    "(2^{0}-1)^2-2",
    "(2^{0}+1)^2-2",
    "(6^{0}+1)^2-2",
    "(202^{0}-1)^2-2",
    "10^(2*{0}+1)-10^{0}-1",
    "R(2*{0}+1)+3*10^{0}",
    "4^{0}+2^{0}-4001",
    "2^(2*{0}+1)-3*2^({0}+2)-5",
)


def number(template, n):
    return shape_of(parse_expression(template.format(n)))


def fullest(template, isa, greatest_bits):
    """The last number before each of the transform's lengths ends, to within a percent."""
    n, last = 300, None
    while (each := number(template, n)).bits < greatest_bits:
        transform = transform_in("trinomial", each, isa)
        if last and transform and transform.length > last[1].length:
            yield last
        n, last = n + 1 + n // 100, transform and (each, transform)


def check_operations(rng, each, transform):
    n, engine = each.value, transform.open_engine([each])
    x, y, exponent = mpz(rng.randrange(n)), mpz(rng.choice([n - 1, rng.randrange(n)])), rng.getrandbits(5)
    for register, value in ((0, x), (1, y), (3, x)):
        engine.load(register, [value])
    engine.square(0, 2, addend=1)
    engine.multiply(2, 0, 1)
    engine.watch(2)
    engine.power(2, 5, [3], [mpz(exponent)])
    engine.climb(0, 2, 1, mpz(0), 1, 3)
    low = ((x * x + y) ** 2 + y) % n
    high = pow(low * y, 2**5, n) * 3**exponent
    assert engine.read(0) + engine.read(2) == [(low * low + x) % n, (low * high + y) % n], (
        f"{each} {transform!r}"
    )


def check_fullest_digits(template, isa, greatest_bits, coefficients):
    rng, ends = random.Random(template), list(fullest(template, isa, greatest_bits))
    assert ends
    for each, transform in ends:
        check_operations(rng, each, transform)
        engine = transform.open_engine([each])
        engine.load(0, [mpz(rng.randrange(each.value))])
        engine.watch(coefficients)
        engine.ring.square(0, 1 + coefficients // transform.length)
        roundoff, coefficient = engine.ring.take_extremes()
        assert 0.5 < roundoff / transform.sigma < ALARM / MAX_SIGMA, f"{each} on {transform!r}"
        assert coefficient / transform.sigma < LARGEST_COEFFICIENT / MAX_SIGMA, f"{each} on {transform!r}"


@pytest.mark.parametrize("isa", available_isas())
@pytest.mark.parametrize("template", [TEMPLATES[0], TEMPLATES[4]])
def test_the_fullest_digits_are_right_and_within_the_model(template, isa):
    check_fullest_digits(template, isa, 25_000, 100_000)


@pytest.mark.slow
@pytest.mark.parametrize("isa", available_isas())
@pytest.mark.parametrize("template", TEMPLATES)
def test_long_runs_on_the_fullest_digits_stay_within_the_model(template, isa):
    check_fullest_digits(template, isa, 300_000, 5_000_000)


@pytest.mark.parametrize("template", TEMPLATES)
def test_each_spelling_is_seen_and_squared_right(template):
    each = number(template, 2240)  # in base 2 the digits of some lengths are then all alike
    assert each.trinomial.value % each.value == 0
    check_operations(random.Random(1), each, transform_in("trinomial", each, available_isas()[0]))


@pytest.mark.parametrize("text", ["4^900+2^900+1", "3*4^900-2^900-1", "8^900-2^900-1", "4^900-2^900-2^20"])
def test_other_sums_of_three_terms_are_not_taken_for_one(text):
    assert number(text, 0).trinomial is None


def test_carol_numbers_take_it_in_a_mixed_list_and_give_the_residues_of_gmp():
    numbers = [number(template, n) for n in (2922, 2923) for template in (*TEMPLATES[:2], "(2^{0}-3)^2+2")]
    assert str(next(engine_routes(number(TEMPLATES[0], 9000), 1))).startswith("trinomial")
    for each, result in zip(numbers, run_tests(numbers, "miller-rabin"), strict=True):
        residue = pow(mpz(3), each.value - 1, each.value)
        assert (result.passed, result.res64 or 1, result.errors) == (residue == 1, residue & RES64_MASK, 0)


def test_threads_change_nothing():
    each = number(TEMPLATES[1], 400_000)
    start = mpz(random.Random(2).randrange(each.value))
    with using_threads(3):
        assert next(engine_routes(each, 1)).threads == 3
        assert runner.square_repeatedly(each, start, 6) == (pow(start, 64, each.value), 0)
