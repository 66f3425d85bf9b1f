"""The kernels' round-off against the model that sizes their digits."""

import random

import pytest
from gmpy2 import mpz
from support.transforms import LAYOUTS, ends_of_lengths

from primehunt.arith.chains import Chain
from primehunt.arith.engine import ArithmeticFault
from primehunt.arith.fft_engine import FftEngine
from primehunt.arith.isa import available_isas
from primehunt.arith.roundoff import ALARM, MAX_SIGMA
from primehunt.arith.routes import choose_arithmetic
from primehunt.arith.runner import run_chains, start_of
from primehunt.arith.transforms import choose_transform
from primehunt.forms.numbers import SpecialNumber


def worst_roundoff(number, transform, coefficients):
    engine = FftEngine([number] * transform.numbers, transform)
    rng = random.Random(number.n)
    engine.load(0, [mpz(rng.getrandbits(number.n)) for _ in range(transform.numbers)])
    engine.load(1, [mpz(0)] * transform.numbers)
    engine.square(
        0, 1 + coefficients // (transform.length * transform.numbers), addend=1
    )  # watches every one
    return engine.ring.take_roundoff()


@pytest.mark.parametrize("isa", available_isas())
@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("sign", [1, -1])
def test_the_fullest_digits_stay_within_the_model(isa, layout, sign):
    """The largest of 10^5 errors should be near 4.5 deviations; the fullest digits raise the alarm at 7.9."""
    for _, (number, transform) in ends_of_lengths(layout, isa, 27, sign, 1000, 200_000):
        deviations = worst_roundoff(number, transform, 100_000) / transform.sigma
        assert 2 < deviations < ALARM / MAX_SIGMA, f"{number} on {transform!r}"


@pytest.mark.slow
@pytest.mark.parametrize("layout", LAYOUTS)
def test_long_runs_on_the_fullest_digits_raise_no_alarm(layout):
    fullest = [last for _, last in ends_of_lengths(layout, available_isas()[0], 3, -1, 1000, 2_000_000)]
    for number, transform in sorted(fullest, key=lambda pair: pair[1].sigma)[-3:]:
        assert worst_roundoff(number, transform, 10**9) < ALARM, f"{number} on {transform!r}"


def test_digits_that_are_too_full_raise_the_alarm():
    number = SpecialNumber(2**40 + 1, 92_000, -1)
    transform = choose_transform(number, 1, available_isas()[0], max_sigma=1)
    engine = FftEngine([number], transform)
    engine.load(0, [mpz(random.Random(1).getrandbits(number.n))])
    engine.square(0, 1)
    with pytest.raises(ArithmeticFault, match="round-off"):
        engine.read(0)


def test_digits_far_from_random_are_redone_at_a_safer_length():
    number = SpecialNumber(2**40 + 1, 171_900, -1)
    transform = next(choose_arithmetic(number, 1))
    bits = transform.digit_bits
    equal_digits = ((mpz(1) << number.n // bits * bits) - 1) // (2**bits - 1) * (2 ** (bits - 1) - 12345)
    start = equal_digits * pow(2, -bits * transform.length, number.value) % number.value
    chains = [Chain(number, start, 5, exponent=mpz(0))]
    end = run_chains(chains, start_of(chains))
    assert end.values == [pow(start, 32, number.value)]
    assert end.errors > 0
