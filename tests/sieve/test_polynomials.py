import random

import pytest
from support.plain_sieve import least_factors

from primehunt.errors import InputError
from primehunt.sieve.polynomials import irreducible, sieve_polynomials


def plain(polynomials, xs, depth):
    values = [[abs(sum(c * x**power for power, c in enumerate(f))) for f in polynomials] for x in xs]
    struck = least_factors(enumerate(values), 0, depth)
    return [x for i, x in enumerate(xs) if i not in struck]


@pytest.mark.parametrize(
    "polynomials, xs",
    [
        ([(0, 1), (2, 1), (6, 1)], range(-2000, 3000)),
        ([(41, 1, 1)], range(3000)),
        ([(2, 0, 0, 1), (1, 1, 0, 0, -3)], range(4000, -4000, -3)),
        ([(-(10**30), 1), (1, 0, 1)], range(10**30 - 2500, 10**30 + 2500)),
        ([(2, 1, 1)], range(-50, 50)),  # always even, and twice equal to 2
        ([(3, 1)], range(0, 3000, 3)),
        ([(1, 1)], range(0)),
    ],
)
@pytest.mark.parametrize("depth", [0, 2, 30, 2000])
def test_survivors_equal_plain_division(polynomials, xs, depth):
    assert sieve_polynomials(polynomials, xs, depth) == plain(polynomials, xs, depth)


def test_random_polynomials():
    rng = random.Random(4)
    for _ in range(20):
        # Irreducible by Eisenstein's criterion at 3.
        polynomials = [
            [rng.choice([3, -3, 6, 15]), *(3 * rng.randint(-99, 99) for _ in range(rng.randrange(6))), 1]
            for _ in range(rng.randint(1, 3))
        ]
        start, step = rng.choice([-500, 1, 2**64]), rng.choice([1, 2, 35])
        xs = range(start, start + 1500 * step, step)
        assert sieve_polynomials(polynomials, xs, 500) == plain(polynomials, xs, 500)


def test_the_primes_of_the_form_x_squared_plus_one():
    """There are 841 below 1e8."""
    assert len(sieve_polynomials([(1, 0, 1)], range(1, 10**4), 10**4)) == 841


@pytest.mark.parametrize(
    "coefficients, message",
    [
        ((-1, 0, 1), "has the factor x"),
        ((1, 2, 1), "has the factor x"),
        ((2, 4), "has the factor 2"),
        ((7,), "degree"),
        ((), "degree"),
        ([1] * 200, "degree"),
        ((1.5, 1), "list of integers"),
        (5, "list of integers"),
    ],
)
def test_bad_polynomials_are_refused(coefficients, message):
    with pytest.raises(InputError, match=message):
        irreducible(coefficients)


@pytest.mark.parametrize(
    "polynomials, xs, depth, message",
    [
        ([], range(9), 9, "at least one"),
        ([(0, 1)], range(9), 2**27, "depth"),
        ([(0, 1)], range(2**70), 9, "at most"),
    ],
)
def test_limits(polynomials, xs, depth, message):
    with pytest.raises(InputError, match=message):
        sieve_polynomials(polynomials, xs, depth)
