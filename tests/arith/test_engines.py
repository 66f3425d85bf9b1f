"""Both engines against plain GMP arithmetic."""

import itertools
import random

import pytest
from gmpy2 import mpz
from hypothesis import given
from hypothesis import strategies as st
from support.transforms import LAYOUTS, ends_of_lengths, transform_in

from primehunt.arith import lengths
from primehunt.arith.isa import available_isas, current_isa
from primehunt.arith.reduction import Modulus
from primehunt.arith.routes import choose_arithmetic, open_engine
from primehunt.errors import InputError
from primehunt.forms.numbers import SpecialNumber

every_isa = pytest.mark.parametrize("isa", available_isas())
every_layout = pytest.mark.parametrize("layout", LAYOUTS)
both_signs = pytest.mark.parametrize("sign", [1, -1])


def random_k(rng, bits):
    return rng.getrandbits(bits) | 1 | 1 << (bits - 1)


def batch_around(rng, number, transform):
    """The number and, in the other lanes, smaller k."""
    size = transform.numbers if transform else 2
    smaller = [rng.randint(1, number.k) - 1 | 1 for _ in range(size - 1)]
    return [SpecialNumber(k, number.n, number.sign) for k in (number.k, *smaller)]


def assert_squares_right(rng, number, transform, count=3):
    numbers = batch_around(rng, number, transform)
    values = [mpz(rng.getrandbits(each.bits + 8)) % each.value for each in numbers]
    engine = open_engine(numbers, transform)
    engine.load(0, values)
    engine.square(0, count)
    for each, x, result in zip(numbers, values, engine.read(0), strict=True):
        for _ in range(count):
            x = x * x % each.value
        assert result == x, f"{each} on {transform!r}"


def assert_every_operation_right(rng, number, transform):
    numbers = batch_around(rng, number, transform)
    moduli = [each.value for each in numbers]
    xs, ys = ([mpz(rng.randrange(modulus)) for modulus in moduli] for _ in range(2))
    exponents = [mpz(rng.getrandbits(9)) for _ in numbers]
    engine = open_engine(numbers, transform)
    engine.load(0, xs)
    engine.load(1, ys)
    engine.square(0, 2, addend=1)
    engine.multiply(2, 0, 1)
    engine.power(2, 9, [3] * len(numbers), exponents)
    expected = [
        pow(((x * x + y) ** 2 + y) * y, 2**9, modulus) * 3**exponent % modulus
        for x, y, exponent, modulus in zip(xs, ys, exponents, moduli, strict=True)
    ]
    assert engine.read(2) == expected, f"{number} on {transform!r}"


def check_lengths(isa, layout, sign, k_sizes, least_n, greatest_n):
    rng = random.Random(f"{isa} {layout} {sign}")
    checked = 0
    for k_bits in k_sizes:
        for ends in ends_of_lengths(layout, isa, random_k(rng, k_bits), sign, least_n, greatest_n):
            for number, transform in ends:
                assert_squares_right(rng, number, transform, count=2)
            checked += 1
    assert checked >= len(k_sizes)


@every_isa
@every_layout
@both_signs
def test_both_ends_of_the_shorter_lengths(isa, layout, sign):
    check_lengths(isa, layout, sign, (1, 7, 19) if layout == "weighted" else (1, 43, 128), 400, 60_000)


@pytest.mark.slow
@every_isa
@every_layout
@both_signs
def test_both_ends_of_the_longer_lengths(isa, layout, sign):
    k_bits = {"weighted": 2 if sign > 0 else 11}.get(layout, 128 if sign > 0 else 42)
    check_lengths(isa, layout, sign, [k_bits], 60_000, 42_000_000)


@every_isa
@every_layout
@both_signs
def test_every_size_of_k(isa, layout, sign):
    rng = random.Random(sign)
    for k_bits in range(1, 23 if layout == "weighted" else 129):
        number = SpecialNumber(random_k(rng, k_bits), rng.randint(1000, 3000), sign)
        while (transform := transform_in(layout, number, isa)) is None:
            number = SpecialNumber(number.k, number.n + rng.randint(1, 3000), sign)
        assert_every_operation_right(rng, number, transform)


@pytest.mark.parametrize(
    "number", [SpecialNumber(3, 1_000_000, 1), SpecialNumber(2996863034895, 1_290_000, -1)]
)
def test_record_sizes(number):
    assert_squares_right(random.Random(1), number, next(choose_arithmetic(number, 1)))


@pytest.mark.parametrize("n", [1, 70, 3500])
@both_signs
def test_the_gmp_engine(n, sign):
    assert_every_operation_right(random.Random(n), SpecialNumber(2**70 + 1, n, sign), None)


@given(
    st.integers(2, 2**80), st.integers(1, 90), st.sampled_from([1, -1]), st.integers(), st.integers(0, 300)
)
def test_reduction_by_shifts(k, n, sign, x, times):
    modulus = Modulus(SpecialNumber(k, n, sign))
    assert modulus.reduce(mpz(x)) == x % modulus.value
    assert modulus.halve(mpz(x), times) == x * pow(2, -times, int(modulus.value)) % modulus.value


def test_lengths_are_at_most_15_percent_apart():
    def widest_gap(values, least):
        values = sorted(value for value in set(values) if value >= least)
        return max(longer / shorter for shorter, longer in itertools.pairwise(values))

    in_lanes = (rows * block for rows in lengths.LANE_ROWS for block in lengths.BLOCK_LENGTHS[:-20])
    assert widest_gap((length for length in in_lanes if length < 10**5), 1000 // 24) <= 1.15
    assert widest_gap(lengths.BLOCK_LENGTHS, 24) <= 1.15


def test_small_k_gets_a_shorter_transform():
    small, large = (next(choose_arithmetic(SpecialNumber(k, 10**6, 1), 1)) for k in (3, 2**40 + 1))
    assert (small.layout, large.layout) == ("weighted", "strips")
    assert small.length < 1.2 * large.length  # in reals, of which a padded digit takes two


def test_an_instruction_set_can_be_forced_but_only_one_that_runs(monkeypatch):
    monkeypatch.setenv("PRIMEHUNT_ISA", "baseline")
    assert next(choose_arithmetic(SpecialNumber(3, 2000, 1), 8)).isa == "baseline"
    monkeypatch.setenv("PRIMEHUNT_ISA", "mmx")
    with pytest.raises(InputError, match="PRIMEHUNT_ISA is 'mmx'"):
        current_isa()
